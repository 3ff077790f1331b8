"""Combined coordinates, the places' names, and vehicle routing files."""

import pytest

import evobridge as eb

PLACES = [("Kiln", 45.5, -73.6), ("Weir", 43.7, -79.4), ("Dock", 46.8, -71.2), ("Toll", 44.2, -76.5)]
NAMES = tuple(name for name, *_ in PLACES)


@pytest.fixture
def load(tmp_path):
    def load(header, row=None):
        rows = (row.format(name=name, lat=lat, lon=lon, n=n) for n, (name, lat, lon) in enumerate(PLACES, 1))
        (tmp_path / "places.txt").write_text("\n".join([header, *(rows if row else ())]) + "\n")
        return eb.get_problem("tsp", path=tmp_path / "places.txt")

    return load


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Name,Lat/Lon,gps_lat,gps_lon", '{name},"{lat}, {lon}",{lat},{lon}'),
        ("Name,Lat,Lon,latDec,lonDec", "{name},45°N,73°W,{lat},{lon}"),
        ("Name,Lat,Lon,Location", '{name},{lat},{lon},"({lat}, {lon})"'),
        ("Name,Lat/Long", "{name},POINT ({lon} {lat})"),
        ("WKT,Name", "SRID=4326;POINT Z ({lon} {lat} 0),{name}"),
        ("Name,Location", '{name},"12 High St\n({lat}, {lon})"'),
        ("Name;Coordinates", "{name};{lat},{lon}"),
        ("Name,LngLat", "{name},{lon} {lat}"),
        ("Name,coordinates", '{name},"[{lon}, {lat}]"'),
        ("", '{name},"{lat}, {lon}"'),
    ],
)
def test_combined_coordinates_read_like_two_columns(load, header, row):
    problem = load(header, row)
    assert problem.fingerprint() == load("name,lat,lon", "{name},{lat},{lon}").fingerprint()
    assert problem.instance.labels == NAMES


def test_pairs_on_a_plane(load):
    assert load("name,XY", '{name},"({lat}, {lon})"').fingerprint() == load("x,y", "{lat},{lon}").fingerprint()
    assert load('name,at\nA,"(0, 0)"\nB,"(3, 4)"').evaluate([0, 1]) == 10


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name,at\nA,"1.5, 2.5"\nB,unknown\nC,"2.5, 1.5"', "row 3: at must be two coordinates"),
        ('from,to\n"1.5, 2.5","2.5, 3.5"\n"1.1, 2.5","2.1, 3.5"', "could each be the coordinates"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n5,6,7,8", "could each be the latitude"),
    ],
)
def test_doubtful_coordinates_are_refused(load, text, cause):
    with pytest.raises(eb.InputError, match=cause):
        load(text)


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("since,state,where", "{n}/7/98,QC,{name}", NAMES),
        ("visit,opens,link,what", "{n} May 2020,0{n}:30,https://example.invalid/{n},{name}", NAMES),
        ("store_id,remark,StoreName", "S{n},floor {n},{name}", NAMES),
        ("name,phone,address", "Shop,555-010-000{n},{name}", NAMES),
        ("kind,id", "shop,{n}", ("1", "2", "3", "4")),
        ("day,demand", "2020-01-0{n},{n}.5", ("row 2", "row 3", "row 4", "row 5")),
    ],
)
def test_places_are_named_by_what_tells_them_apart(load, header, row, names):
    assert load(f"{header},lat,lon", row + ",{lat},{lon}").instance.labels == names


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("R9\n\nVEHICLE\nNUMBER\tCAPACITY\n3\t80\n\nCUSTOMER", "{n}\t{lat}\t{lon}\t5\t0\t99\t3", "Solomon's vehicle"),
        ("!! n4\nCUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME", "{n} {lat} {lon} 5 0", "Solomon's vehicle"),
        ("3 80 1", "{n} {lat} {lon} 5 0 99 3 0 2", "vehicle routing file, with a first line of sizes"),
        ("3\t80\t1", "{n}\t{lat}\t{lon}\t5\t0\t99\t3\t0\t2", "vehicle routing file, with a first line of sizes"),
        ("2 3 4 1\n0 80", "{n} {lat} {lon} 0 5 1 2 1 2", "vehicle routing file, with a first line of sizes"),
        ("id x y demand\nQ vehicle load capacity /80/", "{n} {lat} {lon} 5", "with vehicles and demands"),
        ("TYPE : CVRP\nDIMENSION : 4\nCAPACITY : 9\nNODE_COORD_SECTION", "{n} {lat} {lon}", "vehicle routing"),
        ("DIMENSION : 4\nVEHICLES : 2\nNODE_COORD_SECTION", "{n} {lat} {lon}", "vehicle routing"),
    ],
)
def test_a_vehicle_routing_file_is_refused_with_the_cause(load, header, row, cause):
    with pytest.raises(eb.InputError, match=cause):
        load(header, row)
