from collections.abc import Sequence
from typing import Any, SupportsIndex, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import TypeAlias

__all__ = ["BalanceReport", "Solver", "Step", "Summary", "__version__", "recognise"]
__version__: str

# Of float64 or float32, as the solver's precision is.
_Array: TypeAlias = NDArray[np.floating[Any]]
# Along i and j, or along i, j and k.
_Faces: TypeAlias = tuple[_Array | None, ...] | list[_Array] | list[_Array | None]
_Doubles: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.intp]

@type_check_only
class _GridSettings(TypedDict):
    n: int
    panels: str | list[list[int]]
    spacing: str
    longitude_shift: float

def recognise(longitude: ArrayLike, latitude: ArrayLike) -> _GridSettings: ...

@final
class Step:
    @property
    def courant(self) -> float: ...
    @property
    def substeps(self) -> int: ...

@final
class BalanceReport:
    @property
    def correction(self) -> float: ...
    @property
    def iterations(self) -> int: ...

@final
class Summary:
    @property
    def mass(self) -> float: ...
    @property
    def min(self) -> float: ...
    @property
    def max(self) -> float: ...

@final
class Solver:
    def __new__(
        cls,
        n: SupportsIndex,
        *,
        levels: SupportsIndex = 1,
        tracers: SupportsIndex = 1,
        scheme: str = "cslr1m",
        panels: str | Sequence[Sequence[int]] | NDArray[np.integer[Any]] = "standard",
        threads: SupportsIndex = 1,
        precision: str = "double",
        check_values: bool = True,
        spacing: str = "equiangular",
        longitude_shift: float = 0.0,
        radius: float = 6.371e6,
        solid_cells: bool = False,
        domain: str = "sphere",
        n_j: SupportsIndex = 0,
        periodic: Sequence[bool] = (False, False),
    ) -> Solver: ...
    def finalize(self) -> None: ...
    def set_bounds(self, tracer: SupportsIndex, lower: float, upper: float) -> None: ...
    def set_family(
        self,
        total: SupportsIndex | None,
        members: Sequence[SupportsIndex] | NDArray[np.integer[Any]],
        weights: Sequence[float] | _Array | None = None,
    ) -> None: ...
    def advect(
        self,
        air: _Array,
        flux_i: _Array,
        flux_j: _Array,
        q: _Array,
        moments: _Array | None = None,
        *,
        outside_i: _Array | None = None,
        outside_j: _Array | None = None,
        tracer_flux_i: _Array | None = None,
        tracer_flux_j: _Array | None = None,
    ) -> None: ...
    def advect_3d(
        self,
        air: _Array,
        flux_i: _Array,
        flux_j: _Array,
        flux_k: _Array,
        q: _Array,
        moments: _Array | None = None,
        *,
        outside_i: _Array | None = None,
        outside_j: _Array | None = None,
        outside_k: _Array | None = None,
        tracer_flux_i: _Array | None = None,
        tracer_flux_j: _Array | None = None,
        tracer_flux_k: _Array | None = None,
    ) -> None: ...
    def transport(
        self, air: _Array, flux: _Faces, q: _Array, outside: _Faces | None = None, tracer_flux: _Faces | None = None
    ) -> None: ...
    def remap(self, air: _Array, air_to: _Array, q: _Array) -> None: ...
    def advect_adjoint(
        self,
        air: _Array,
        flux_i: _Array,
        flux_j: _Array,
        sensitivity: _Array,
        *,
        outside_i: _Array | None = None,
        outside_j: _Array | None = None,
    ) -> None: ...
    def advect_3d_adjoint(
        self,
        air: _Array,
        flux_i: _Array,
        flux_j: _Array,
        flux_k: _Array,
        sensitivity: _Array,
        *,
        outside_i: _Array | None = None,
        outside_j: _Array | None = None,
        outside_k: _Array | None = None,
    ) -> None: ...
    def transport_adjoint(
        self, air: _Array, flux: _Faces, sensitivity: _Array, outside_sensitivity: _Faces | None = None
    ) -> None: ...
    def remap_adjoint(self, air: _Array, air_to: _Array, sensitivity: _Array) -> None: ...
    def balance(self, air: _Array, air_to: _Array, flux_i: _Array, flux_j: _Array, flux_k: _Array) -> None: ...
    def mass_fluxes(
        self, dt: float, east: _Array, north: _Array, air: _Array, flux_i: _Array, flux_j: _Array
    ) -> None: ...
    def advect_density(
        self, dt: float, east: _Array, north: _Array, q: _Array, moments: _Array | None = None
    ) -> None: ...
    def moments_len(self) -> int: ...
    def init_moments(self, air: _Array, q: _Array, moments: _Array | None = None) -> None: ...
    def set_moments(self, lattice: _Array, moments: _Array) -> None: ...
    def get_moments(self, moments: _Array, lattice: _Array) -> None: ...
    def centres(self) -> tuple[_Doubles, _Doubles]: ...
    def corners(self) -> tuple[_Doubles, _Doubles]: ...
    def wind_points(self) -> tuple[_Doubles, _Doubles]: ...
    def areas(self) -> _Doubles: ...
    def locate(
        self, longitude: ArrayLike, latitude: ArrayLike
    ) -> tuple[tuple[_Indices, _Indices, _Indices], _Doubles]: ...
    def summarise(self, air: _Array, q: _Array) -> list[Summary]: ...
    def last_step(self) -> Step: ...
    def last_balance(self) -> BalanceReport: ...
