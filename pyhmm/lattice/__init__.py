"""Operations on word lattices."""
