"""A table of means, as an xarray Dataset."""

import pandas

try:
    import xarray
except ImportError as error:
    raise ImportError("a Dataset needs xarray; install it with `pip install xarray`") from error


def dataset(frame: pandas.DataFrame, swept: list[str]) -> xarray.Dataset:
    """Each swept param is a dimension, unless it moves together with an earlier one."""
    points = frame[swept].drop_duplicates()
    dimensions: list[str] = []
    leaders: dict[str, str] = {}
    for name in swept:
        leader = next((other for other in dimensions if _are_zipped(points, name, other)), None)
        if leader is None:
            dimensions.append(name)
        else:
            leaders[name] = leader
    dimensions += ["t"] if "t" in frame else []

    observables = list(frame["observable"].unique())
    columns = [column for column in ("mean", "stderr", "error") if column in frame]
    indexed = frame.set_index(["observable", *dimensions])[columns].astype(float)
    whole = xarray.Dataset.from_dataframe(indexed)
    variables = {}
    for observable in observables:
        for column in columns:
            values = whole[column].sel(observable=observable, drop=True)
            name = observable if column == "mean" else f"{observable}_{column}"
            while column != "mean" and name in observables + swept:
                name += "_"
            if column == "mean" or values.notnull().any():
                variables[name] = values
    followers = {
        name: points.groupby(leader)[name].first().to_xarray() for name, leader in leaders.items()
    }
    return xarray.Dataset(variables, coords=followers)


def _are_zipped(points: pandas.DataFrame, first: str, second: str) -> bool:
    pairs = len(points[[first, second]].drop_duplicates())
    return pairs > 1 and pairs == points[first].nunique() == points[second].nunique()
