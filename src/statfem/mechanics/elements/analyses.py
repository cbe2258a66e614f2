"""The table of analyses: how a three-dimensional law acts in a mesh of fewer dimensions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Analysis:
    dimension: int
    unloaded_axes: int  # how many of the last axes are free of stress, rather than of strain
    has_solids: bool = True


ANALYSES = {
    "bar": Analysis(dimension=1, unloaded_axes=2),
    "plane_stress": Analysis(dimension=2, unloaded_axes=1),
    "plane_strain": Analysis(dimension=2, unloaded_axes=0),
    "solid": Analysis(dimension=3, unloaded_axes=0),
    "plane_frame": Analysis(dimension=2, unloaded_axes=1, has_solids=False),
    "space_frame": Analysis(dimension=3, unloaded_axes=0, has_solids=False),
    "shell": Analysis(dimension=3, unloaded_axes=0, has_solids=False),
}
