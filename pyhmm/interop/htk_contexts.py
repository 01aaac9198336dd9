"""Which of an HTK system's HMMs a phone uses in a context, by the rules of HVite."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from enum import Enum

from pyhmm.formats.htk.config import HtkConfig
from pyhmm.formats.htk.hmm_set import Hmm, HmmSet
from pyhmm.formats.htk.trees import Trees

_FORCING = ("FORCECXTEXP", "FORCELEFTBI", "FORCERIGHTBI")


class Expansion(Enum):
    NONE = "no context expansion"
    WORD_INTERNAL = "word-internal contexts"
    CROSS_WORD = "cross-word contexts"


def split_name(name: str) -> tuple[str, str, str]:
    """Left context, phone and right context; "" for a context that is not given."""
    left, _, rest = name.partition("-") if "-" in name else ("", "", name)
    phone, _, right = rest.partition("+")
    return left, phone, right


def join_name(left: str, phone: str, right: str) -> str:
    return (f"{left}-" if left else "") + phone + (f"+{right}" if right else "")


class HmmLookup:
    def __init__(self, hmm_set: HmmSet, hmm_list: Mapping[str, str], trees: Trees | None) -> None:
        self.listed = {logical: hmm_set.hmms[physical] for logical, physical in hmm_list.items()}
        parts = {name: split_name(name) for name in self.listed}
        self.lefts = {left for left, _, _ in parts.values()} - {""}
        self.rights = {right for _, _, right in parts.values()} - {""}
        self.dependent = {phone for left, phone, right in parts.values() if left or right}
        self.lists_edges = any(bool(left) != bool(right) for left, _, right in parts.values())
        self._uses: dict[str, Counter[Hmm]] = defaultdict(Counter)
        for name, (_, phone, _) in parts.items():
            self._uses[phone][self.listed[name]] += 1
        self._trees = trees
        self._states = {name: number for number, name in enumerate(hmm_set.state_names) if name}

    def knows(self, phone: str) -> bool:
        return phone in self.listed or phone in self._uses

    def is_context(self, phone: str) -> bool:
        return phone in self.lefts or phone in self.rights

    def expansion(
        self, pronunciations: Collection[tuple[str, ...]], config: HtkConfig
    ) -> Expansion:
        """The least that names every HMM needed, unless the config forces more."""
        forced = any(config.boolean(name, False) for name in _FORCING)
        closed = all(phone in self.listed for phones in pronunciations for phone in phones)
        if not self.dependent or (closed and not forced):
            return Expansion.NONE
        self._refuse_other_rules(config)
        if forced and config.boolean("ALLOWXWRDEXP", False):
            return Expansion.CROSS_WORD
        for phones in pronunciations:
            around = ["", *(phone if self.is_context(phone) else "" for phone in phones), ""]
            if not all(map(self.exact, around, phones, around[2:])):
                return Expansion.CROSS_WORD
        return Expansion.WORD_INTERNAL

    def _refuse_other_rules(self, config: HtkConfig) -> None:
        unsupported = {
            "FORCELEFTBI": self.rights and config.boolean("FORCELEFTBI", False),
            "FORCERIGHTBI": self.lefts and config.boolean("FORCERIGHTBI", False),
            "ALLOWCXTEXP": not config.boolean("ALLOWCXTEXP", True),
            "CFWORDBOUNDARY": not config.boolean("CFWORDBOUNDARY", True),
        }
        for name in filter(unsupported.get, unsupported):
            problem = f"{name} = {config.string(name)} is not supported with this HMM list"
            raise config.error(name, f"{problem}; remove the setting")

    def exact(self, left: str, phone: str, right: str) -> Hmm | None:
        """What HVite would use: the name with its contexts, or else the name alone."""
        return self._in_context(left, phone, right) or self.listed.get(phone)

    def nearest(self, left: str, phone: str, right: str) -> Hmm:
        """For unlisted contexts too: by the trees, as HVite would, or else the closest listed."""
        return (
            self._in_context(left, phone, right)
            or self._by_trees(left, phone, right)
            or self.listed.get(phone)
            or self.listed.get(join_name("", phone, right))
            or self.listed.get(join_name(left, phone, ""))
            or self._commonest(phone)
        )

    def _in_context(self, left: str, phone: str, right: str) -> Hmm | None:
        name = join_name(left if self.lefts else "", phone, right if self.rights else "")
        return self.listed.get(name)

    def _commonest(self, phone: str) -> Hmm:
        return self._uses[phone].most_common(1)[0][0]

    def _by_trees(self, left: str, phone: str, right: str) -> Hmm | None:
        if self._trees is None or phone not in self.dependent:
            return None
        usual = self._commonest(phone)
        name = join_name(left, phone, right)
        names = [self._trees.state_name(name, phone, 2 + n) for n in range(len(usual.states))]
        states = tuple(self._states[name] for name in names if name in self._states)
        return Hmm(states, usual.matrix) if len(states) == len(names) else None
