"""A GMM-HMM speech toolchain. The command line is its public interface."""
