import pandas as pd

from tests.analysis.models import model_of
from tests.builders import trip
from tralfm_core.analysis.vehicles.clusters import cluster_objects
from tralfm_core.analysis.vehicles.lookup import ObjectFinder, similar_table, trip_table


def test_a_search_puts_the_whole_id_first_and_then_the_busiest():
    model = model_of([trip("A B C", by) for by in ("ab.1", "AB.12", "xab.1", "xab.1", "abc1")])
    found = ObjectFinder(model).find(" Ab.1 ", most=5)
    assert model.dataset.object_ids[found].tolist() == ["ab.1", "xab.1", "AB.12"]


def test_a_vehicles_trips_come_with_their_factor_where_they_have_one():
    van = [trip("D E F G", "van", step_s=90), trip("G F E", "van", "2024-03-04 17:00")]
    model = model_of([trip("A B C D E F", "car")], van, r=3)
    table = trip_table(model, model.dataset.object_codes["van"])
    assert table.iloc[0].tolist() == [pd.Timestamp("2024-03-04 08:00"), 4.5, "D", "G", 4, 2]
    assert table["factor"].isna().tolist() == [False, True]  # three locations hold no route of three steps


def test_each_similar_vehicle_comes_with_its_own_trips_and_cluster():
    cars = [trip("A B C", by) for by in ("car 1", "car 2", "car 2", "car 3", "car 3", "car 3")]
    model = model_of(cars, [trip("D E F", "van", "2024-03-09 20:00")] * 4)
    clusters = cluster_objects(model, min_trips=1, count=2)
    table = similar_table(model, clusters, model.dataset.object_codes["car 1"], top=3, min_trips=1)
    assert table[["vehicle", "trips", "cluster"]].to_numpy().tolist() == [
        ["car 2", 2, 1],
        ["car 3", 3, 1],
        ["van", 4, 2],
    ]
    assert table["likeness"].round().tolist() == [1, 1, 0]
