"""Several wave functions that come together, of which `root=` picks one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any


class Roots(ABC):
    """The states of a spectrum, or of the file that holds one."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, root: int) -> Any: ...


@dataclass(frozen=True)
class ListedRoots(Roots):
    states: tuple[Any, ...]

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, root: int) -> Any:
        return self.states[root]
