"""No row, column or particle of a table is dropped or swapped in silence."""

import csv
import io

import numpy as np
import pytest
from support import DATA

from pyshapes import AccuracyWarning
from pyshapes.formats.tables.reading import read_configurations, read_points, read_walker_weights

ROW = "0.5 -1.5 2.5E-1 4 5 6 7 8 9"
NAMES = "x1 y1 z1 x2 y2 z2 x3 y3 z3"
CONFIGURATION = [[0.5, -1.5, 0.25], [4, 5, 6], [7, 8, 9]]
POINTS = [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]]
COMMAS = "0.1,0.2,0.3\n0.4,0.5,0.6\n"
SPACES = COMMAS.replace(",", " ")
BACKWARDS = "0.3,0.2,0.1\n0.6,0.5,0.4\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        with (tmp_path / "table").open("wb") as file:
            file.write(content.encode()) if isinstance(content, str) else np.save(file, content)
        return tmp_path / "table"

    return save


@pytest.mark.parametrize(
    ("text", "order"),
    [
        (ROW, "particle"),
        ("0.5 4 7 -1.5 5 8 .25 6 9\n", "axis"),
        ("x1 x2 x3 y1 y2 y3 z1 z2 z3\n0.5 4 7 -1.5 5 8 .25 6 9\n", None),
        (f"# Run 4, 2026\n# {NAMES}\n\n{ROW.replace('E', 'd')} ! first\n", None),
        (f"\ufeffMy walkers\r\n{NAMES.upper()}\r\n{ROW}\r\n".replace(" ", ","), None),
        (f"{NAMES}\n{ROW}\n;;;\n".replace(" ", ";").replace(".", ","), None),
        (f"{NAMES}\n{ROW}\n".replace(" ", "\t").replace(".", ","), None),
        (f",{NAMES},tag\n0,{ROW},a\n".replace(" ", ","), None),
        ('"' + f'{NAMES}"\n"{ROW}'.replace(" ", '", "') + '",\n', None),
        (NAMES.replace(" ", " (bohr), ") + "\n" + ROW.replace(" ", ", "), None),
        ("x_0 y_0 z_0 x_1 y_1 z_1 x_2 y_2 z_2\n" + ROW, None),
        ("e1_x e2_x e3_x e1_y e2_y e3_y e1_z e2_z e3_z\n0.5 4 7 -1.5 5 8 .25 6 9", None),
        ("x[0] y[0] z[0] x[1] y[1] z[1] x[2] y[2] z[2]\n" + ROW, "axis"),
        (f"x y z {NAMES}\n0 0 0 {ROW}", None),
        (f"X1 X2 X3 X4 X5 X6 X7 X8 X9\n{ROW}", "particle"),
        ("0,1,2,3,4,5,6,7,8\n0.5,-1.5,0.25,4.0,5.0,6.0,7.0,8.0,9.0", "particle"),
        ("0.5 -1.5 0.25\n4 5 6\n7 8 9", None),
        ("n x y z\n1 0.5 -1.5 0.25\n2 4 5 6\n3 7 8 9", None),
        ("electron z y x\n3 9 8 7\n1 0.25 -1.5 0.5\n2 6 5 4", None),
        ("spin x y z\nup 0.5 -1.5 0.25\nup 4 5 6\ndown 7 8 9", None),
    ],
)
def test_configurations_as_people_save_them(saved, text, order):
    assert read_configurations(saved(text), 3, 3, order).tolist() == [CONFIGURATION]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROW, "--order particle"),
        (f"{NAMES}\n{ROW}\n{ROW[:-2]}", "line 3 has 8 entries"),
        (f"{NAMES}\n{ROW.replace('4', 'four')}\n{ROW}", "line 2, column 4 has 'four'"),
        (f"{ROW}\n{ROW.replace('4', 'nan')}", "line 2, column 4"),
        (ROW.replace(" 4 ", "  ").replace(" ", ","), "column 4"),
        (f"{NAMES[:-3]}\n{ROW}", "names 8 columns"),
        (f"{NAMES}\n{ROW.replace('0.5', '#DIV/0!')}\n{ROW}", "line 2, column 1"),
        (f"1 {ROW}", "a row needs 9"),
        (NAMES, "no rows"),
        ((DATA / "tables" / "four_particles.csv").read_text(), "names 4 particles"),
        (f"x0 y0 z0 {NAMES}\n1 2 3 {ROW}", "names 4 particles"),
        (f"x y z x.1 y.1 z.1 x.2 y.2 z.2 x.3 y.3 z.3\n1 2 3 {ROW}", "x more than once"),
        (f"{NAMES.replace('y2', 'q2')}\n{ROW}", "lacks y2"),
        ("\n".join([SPACES * 2] * 3), "groups of 4"),
        ("particle x y z\n" + "".join(f"{n % 4} 1 2 3\n" for n in range(12)), "names 4 particles"),
        ("walker x y z\n" + "".join(f"{n // 4} 1 2 3\n" for n in range(12)), "line 5 has 1 rows"),
        ("spin x y z\nup 1 2 3\ndown 4 5 6\nup 7 8 9", "up particles first"),
        ("spin x y z\ndown 1 2 3\nup 4 5 6\nup 7 8 9", "up particles first"),
        (np.full((2, 3, 3), np.nan), r"entry \[0, 0, 0\] is nan"),
        (np.ones((2, 4, 3)), r"shape \(2, 4, 3\)"),
    ],
)
def test_configurations_that_are_refused(saved, text, message):
    with pytest.raises(ValueError, match=f"table: .*{message}"):
        read_configurations(saved(text), 3, 3, None)


def test_labelled_rows_may_come_in_any_order(saved, random):
    r = random.normal(size=(5, 3, 3))
    rows = [f"{w},{p},{','.join(map(str, r[w, p]))}" for p in (2, 0, 1) for w in range(5)]
    path = saved("\n".join(["walker,particle,x,y,z", *rows]))
    assert (read_configurations(path, 3, 3, None) == r).all()


@pytest.mark.parametrize(
    "text",
    [
        *(
            (DATA / "tables" / name).read_text()
            for name in (
                "reversed_columns.csv",
                "quoted_comma.csv",
                "quoted_decimal_comma.csv",
                "label_with_space.tsv",
            )
        ),
        ",0,1,2\n0,0.1,0.2,0.3\n1,0.4,0.5,0.6\n",
        "     z    y    x\n0  0.3  0.2  0.1\n1  0.6  0.5  0.4\n",
        "     0    1    2\n0  0.1  0.2  0.3\n1  0.4  0.5  0.6\n",
        '"z" "y" "x"\n"7" 0.3 0.2 0.1\n"9" 0.6 0.5 0.4\n',
        '"V1" "V2" "V3"\n"1" 0.1 0.2 0.3\n"2" 0.4 0.5 0.6\n',
        '"","V1","V2","V3"\n"1",0.1,0.2,0.3\n"2",0.4,0.5,0.6\n',
        '"";"z";"y";"x"\n"1";0,3;0,2;0,1\n"2";0,6;0,5;0,4\n',
        f"X1,X2,X3\n{COMMAS}",
        f"# z y x\n{BACKWARDS}",
        f"# columns: z, y, x\n{BACKWARDS.replace(',', ' ')}",
        f"z [bohr] y [bohr] x [bohr]\n{BACKWARDS.replace(',', ' ')}",
        f"pos_z,pos_y,pos_x\n{BACKWARDS}",
        f"Z coordinate (a.u.),Y coordinate (a.u.),X coordinate (a.u.)\n{BACKWARDS}",
        f"z/a0,y/a0,x/a0\n{BACKWARDS}",
        f"Points of run 4,,\nExported,2026-01-02,\n,,\nz,y,x\nbohr,bohr,bohr\n{BACKWARDS},,\n",
        f"Points of run 4,,\n{COMMAS}",
        f"# A scan along z\n{SPACES}",
        f"# the x and y of a slanted line\n{SPACES}",
        f"```csv\n{COMMAS}```\n",
        f"sep=,\n{COMMAS}",
        ",,,\n,z,y,x\n,0.3,0.2,0.1\n,0.6,0.5,0.4\n",
        "#,x,y,z\n1,0.1,0.2,0.3\n2,0.4,0.5,0.6\n",
        "x,y,z,vx,vy,vz\n0.1,0.2,0.3,1,1,1\n0.4,0.5,0.6,,,\n",
        "x,y,z,note\n0.1,0.2,0.3,\n0.4,0.5,0.6,\n",
        "name,x,y,z\npoint #1,0.1,0.2,0.3\n50 % out,0.4,0.5,0.6 # far, too\n",
        'name,x,y,z\n"two\nlines, ""quoted""",0.1,0.2,0.3\n5" out,0.4,0.5,0.6\n',
        "a,b,c,d,x,y,z\np,q,r,s,0.1,0.2,0.3\np,q,r,s,0.4,0.5,0.6\n",
        "name\tx\ty\tz\npoint 1\t0.1\t0.2\t0.3\npoint 2\t0.4\t0.5\t0.6\n",
        "x\t\ty\tz\n0.1\t0.2\t\t\t0.3\n0.4 0.5\t0.6\n",
        "0,1 0,2 0,3\n0,4 0,5 0,6\n",
        "| z | y | x |\n|--:|---|---|\n| 0.3 | 0.2 | 0.1 |\n| 0.6 | 0.5 | 0.4 |\n",
        "x,y,z\n0.1,0.2,0.3\nx,y,z\n0.4,0.5,0.6\n",
    ],
)
def test_points_as_people_save_them(saved, text):
    assert read_points(saved(text), 3).tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((DATA / "tables" / "pandas_header.csv").read_text(), "line 1 may be a row, or .* pandas"),
        ((DATA / "tables" / "bad_first_row.csv").read_text(), "line 1, column 1 has 'n/a'"),
        (f"NA NA NA\n{SPACES}", "line 1, column 1"),
        (f"x,y,z\nerror,error,error\n{COMMAS}", "line 2, column 1"),
        (f"0.1?,0.2?,0.3?\n{COMMAS}", "line 1, column 1"),
        (f"#N/A,#N/A,#N/A\n{COMMAS}", "line 1, column 1"),
        (f"0.1,0.2\n{COMMAS}", "line 2 has 3 entries"),
        (f"{COMMAS}x,y,z\n{COMMAS}", "line 3, column 1"),
        (f"x,y,z\n{COMMAS}z,y,x\n{BACKWARDS}", "line 4, column 1"),
        (f"# x,y,z\n{COMMAS}# z,y,x\n{BACKWARDS}", "line 4 names the columns in another order"),
        ("x\ty\tz\tw\n0.1\t\t0.3\t1\n", "line 2, column 2"),
        ("x,y,z\n,0.2,0.3\n", "line 2, column 1"),
        ("x y z\n0.1 0.2 0.3 0.7\n", "names 3 columns"),
        ("x,y,z\n0,1,0,2,0,3\n", "decimals with a point"),
        ('x,y,z\n0.5,"1,234",0.3\n', "line 2, column 2 .* thousands"),
        ("0,5;1.234;0,3\n", "line 1, column 2 .* thousands"),
        ('name,x,y,z\n"a,1,2,3\n"b,4,5,6\nc,7,8,9\n', "line 2 has a quotation mark"),
        (f"r,theta,phi\n{COMMAS}", "Cartesian"),
        ("id,a,b\n1,0.2,0.3\n", "a point needs 3"),
        (f"x,y,value\n{COMMAS}", "lacks z"),
        (f"{NAMES}\n{ROW}", "lacks x"),
        ("name,x,y,z\na,1,2,3\nTotal,1,2,3\n", "line 3 sums up"),
        ("1_0,2,3\n", "column 1"),
        ("\x89HDF\0\0", "binary"),
        ("", "no rows"),
    ],
)
def test_points_that_are_refused(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_points(saved(text), 3)


def test_fewer_dimensions(saved):
    assert read_points(saved("0\n0.5\n1\n"), 1).tolist() == [[0], [0.5], [1]]
    assert read_points(saved(np.array([0, 0.5])), 1).tolist() == [[0], [0.5]]
    assert read_points(saved("z,y,x\n0,2,1\n"), 2).tolist() == [[1, 2]]
    assert read_configurations(saved("x2 x1\n1 2"), 2, 1, None).tolist() == [[[2], [1]]]
    with pytest.raises(ValueError, match="z is not zero"):
        read_points(saved(f"x,y,z\n{COMMAS}"), 2)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("x (Å),y (Å),z (Å)", "never converted"),
        ("x_ang,y_ang,z_ang", "never converted"),
        ("# in Angstrom", "never converted"),
        ("east,north,up", "east, north, up are taken in that order"),
    ],
)
def test_doubts_are_named(saved, header, message):
    with pytest.warns(AccuracyWarning, match=message):
        assert read_points(saved(f"{header}\n{COMMAS}"), 3).tolist() == POINTS


def test_whatever_the_csv_module_writes(saved, random):
    labels = ["a b", "a, b", 'say "a"', "a;b", "two\nlines", "", "7", "a #1", "x", "n/a"]
    for _ in range(150):
        r = random.normal(size=(random.integers(1, 4), 2, 3)) * 10.0 ** random.integers(-6, 6)
        columns = {f"{a}{p + 1}": r[:, p, n].tolist() for p in (0, 1) for n, a in enumerate("xyz")}
        columns["label"] = random.choice(labels, len(r)).tolist()
        names = random.permutation(list(columns)).tolist()
        text = io.StringIO()
        writer = csv.writer(
            text, delimiter=str(random.choice(list(",;\t"))), quoting=int(random.integers(3))
        )
        writer.writerows([names, *zip(*(columns[name] for name in names), strict=True)])
        assert (read_configurations(saved(text.getvalue()), 2, 3, None) == r).all(), text.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "0.5\n1.5\n2\n",
        "0.5 1.5 2\n",
        "Weights of run 4\n0.5\n1.5\n2\n",
        "# DMC weights, step 40\n0.5\n1.5\n2\n",
        ",0\n0,0.5\n1,1.5\n2,2.0\n",
        '"","x"\n"1",0.5\n"2",1.5\n"3",2\n',
        "x1;Weight;energy\n9;0,5;-7\n9;1,5;-7\n9;2;-7\n",
        np.array([0.5, 1.5, 2]),
        np.array([[0.5], [1.5], [2]]),
    ],
)
def test_walker_weights(saved, content):
    assert read_walker_weights(saved(content)).tolist() == [0.5, 1.5, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5\n-1.5\n", "weight 2 is -1.5"),
        ("NA\n1.5\n", "line 1, column 1"),
        ("0.5 1\n1.5 1\n", "2 of its columns"),
        ("weight\n0,5\n1,25\n2,5\n", "decimals with a point"),
        ("walker\n1\n2\n", "0 of its columns"),
        ("log_weight\n0.5\n", "logarithms"),
    ],
)
def test_walker_weights_that_are_refused(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_walker_weights(saved(text))
