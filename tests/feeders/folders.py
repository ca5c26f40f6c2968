"""A small study, and ways to write changed copies of it."""

import pytest

from feedermarket.tasks.errors import FeedermarketError

TABLES = {
    "buses": "bus,kv,v_set_pu\nend,0.4,\nroot,11,1.02\n007,11,\n7,11,\n",
    "lines": (
        "from_bus,to_bus,r_ohm,x_ohm,rating_mva,tap,in_service\n"
        "007,root,0.5,0.25,0,,\n007,7,1.5,0.75,2.5,,true\n7,end,0.002,0.008,,1.025,\nroot,end,9,9,,,false\n"
    ),
    "loads": "load,bus,p_mw,q_mvar\ncafé,7,0.25,0.125\nmill,end,0.5,\n",
    "generators": "generator,bus,p_max_mw,cost_per_mwh\npv,007,0.75,12.5\n",
}
STUDY = """name = "town"
currency = "USD"
start = 2019-05-14

[market]
retail_price = 110.5

[[feeders]]
name = "north"
path = "feeder"
region = "isone/hub"
peak_load_mw = 20000
"""


def write_tables(folder, **changed):
    """A table given as None is left out."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (TABLES | changed).items():
        if content is not None:
            (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def write_study(folder, content=STUDY):
    (folder / "feeder").mkdir(exist_ok=True)
    (folder / "study.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "study.toml"


def refusal(function, *arguments, **options):
    with pytest.raises(FeedermarketError) as caught:
        function(*arguments, **options)
    return str(caught.value)
