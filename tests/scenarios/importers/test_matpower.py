"""MATPOWER cases worked by hand, and the files that are refused."""

import math

import numpy as np
import pytest
from scipy.io import savemat

from inertia_market import InputError, import_matpower, run
from tests.scenarios.importers.sources import (
    branch,
    bus,
    dcline,
    gen,
    linear,
    matpower_fields,
    matpower_text,
    write_matpower,
)


def solved(folder, **fields):
    return run(import_matpower(write_matpower(folder, **fields)).scenario)


def one_unit(*points):
    curve = [1, 0, 0, len(points), *(value for point in points for value in point)]
    return {"bus": [bus(1, 80, kind=3)], "gen": [gen(1, p_min=20)], "branch": []} | {
        "gencost": [curve]
    }


def test_a_rating_of_zero_is_no_limit(tmp_path):
    result = solved(tmp_path)
    assert result.flows.loc["1", "L1"] == pytest.approx(80)
    assert result.energy_price.loc["1"].tolist() == pytest.approx([10, 10])
    assert result.total_cost == pytest.approx(800)
    assert result.scenario.generators["must_run"].all()


@pytest.mark.parametrize(("tap", "flows"), [(0, [45, 45]), (1.25, [50, 40])])
def test_transformer_taps(tmp_path, tap, flows):
    parallel = [branch(1, 2), branch(1, 2, tap=tap)]
    result = solved(tmp_path, bus=[bus(1, kind=3), bus(2, 90)], branch=parallel)
    assert result.flows.loc["1"].tolist() == pytest.approx(flows)


def test_cost_curve(tmp_path):
    result = solved(tmp_path, **one_unit((20, 400), (60, 1000), (100, 2000)))
    assert result.total_cost == pytest.approx(1500)
    assert result.energy_price.iloc[0, 0] == pytest.approx(25)


def test_a_curve_bent_by_rounding_is_accepted(tmp_path):
    result = solved(tmp_path, **one_unit((20, 400), (60, 1200.01), (100, 2000)))
    assert result.total_cost == pytest.approx(1600)


def test_an_angle_limit_limits_the_flow(tmp_path):
    result = solved(tmp_path, branch=[branch(1, 2, rate=70, angles=(-3, 3))])
    assert result.flows.loc["1", "L1"] == pytest.approx(100 * math.radians(3) / 0.1)
    assert result.energy_price.loc["1"].tolist() == pytest.approx([10, 50])


@pytest.mark.parametrize(
    "cost", [[2, 0, 0, 3, 0.5, 40, 7, 0], [1, 0, 0, 2, -40, -1000, -10, -343]], ids=["p²", "curve"]
)
def test_a_unit_that_must_draw_power(tmp_path, cost):
    # Each MW is worth less to it than the $50 that it costs, so it draws its least, 10 MW.
    costs = [[*linear(50), 0, 0], cost]
    result = solved(tmp_path, gen=[gen(1), gen(2, p_max=-10, p_min=-40)], gencost=costs)
    assert result.total_cost == pytest.approx(90 * 50 + (0.5 * 10**2 - 40 * 10 + 7))


def test_what_is_left_out_is_named(tmp_path):
    text = matpower_text(
        bus=[bus(1, kind=3), bus(2, 80, shunt=5), bus(7, 30, kind=4)],
        gen=[gen(1, status=0), gen(2), gen(7)],
        gencost=[linear(10)] * 3,
        branch=[branch(1, 2, status=0), branch(1, 2, x=0, angles=(0, 0)), branch(2, 7)],
        dcline=[[1, 2, 0]],
    )
    imported = import_matpower(write_matpower(tmp_path, text + "mpc.reserves.req = 60;"))
    scenario, notes = imported.scenario, " ".join(imported.notes)
    assert (list(scenario.generators.index), list(scenario.lines.index)) == (["G2"], ["L2"])
    assert scenario.load.to_dict("list") == {"2": [85]}
    for words in ("(G1 and G3)", "(L1 and L3)", "30 MW of load: 1 bus (7)", "5 MW in all"):
        assert words in notes
    assert "L2 got 1e-05" in imported.warnings[0]
    assert "mpc.reserves.req" in imported.warnings[1]


@pytest.mark.parametrize(
    ("line", "degrees"),
    [
        (branch(1, 2, angles=(-1, 3)), 3),
        (branch(2, 1, angles=(-1, 3)), 1),
        (branch(1, 2, x=-0.1, angles=(-1, 3)), 1),
        (branch(2, 1, angles=(-2, 360)), 2),
        (branch(2, 1, angles=(-360, 2)), math.degrees(0.08)),
        (branch(1, 2, shift=1, angles=(-3, 3)), 2),
        (branch(2, 1, angles=(-3, -1)), 3),
    ],
)
def test_angle_limits_that_differ_by_direction(tmp_path, line, degrees):
    sent = 1000 * math.radians(degrees)
    assert solved(tmp_path, branch=[line]).total_cost == pytest.approx(10 * sent + 50 * (80 - sent))


@pytest.mark.parametrize(
    ("rate_b", "rate_c", "option", "cost"),
    [
        (0, 0, "rateC", 2100),
        (70, 75, "rateC", 1500),
        (70, 75, "rateb", 1700),
        (70, 0, "rateC", 1700),
    ],
)
def test_emergency_ratings(tmp_path, rate_b, rate_c, option, cost):
    line = branch(1, 2, rate=60)
    line[6:8] = rate_b, rate_c
    source = write_matpower(tmp_path, bus=[bus(1, kind=3), bus(2, 90)], branch=[line, line])
    scenario = import_matpower(source, emergency_rating=option).scenario
    assert run(scenario, outages=True).total_cost == pytest.approx(cost)


def test_a_dc_line_with_losses_and_a_cost(tmp_path):
    line = dcline(1, 2, 0, 50, loss0=1, loss1=0.1)
    result = solved(tmp_path, branch=[], dcline=[line], dclinecost=[linear(2)])
    assert result.flows.loc["1", "DC1"] == pytest.approx(50)
    assert result.total_cost == pytest.approx(50 * (10 + 2) + (80 - 45 + 1) * 50)
    assert result.energy_price.loc["1"].tolist() == pytest.approx([10, 50])


def test_a_dc_line_loses_power_in_either_direction(tmp_path):
    source = write_matpower(tmp_path, branch=[], dcline=[dcline(2, 1, -50, 20, loss1=0.1)])
    imported = import_matpower(source)
    assert "DC1 gain energy" in imported.warnings[0]
    assert run(imported.scenario).total_cost == pytest.approx(2250)


@pytest.mark.parametrize(
    ("limits", "loss1", "price", "cost"),
    [
        # Bus 1 gives 50 MW, of which LOSS0 takes 2.
        ((-50, 20), 0, 0, 50 * 10 + 32 * 50),
        ((-50, 20), 0.1, 0, 50 * 10 + (80 - 43.2) * 50),
        # The cost is on the signed flow at the from bus.
        ((-50, 20), 0, 3, 50 * 10 + 32 * 50 - 48 * 3),
        ((-50, 20), 0.1, 3, 50 * 10 + (80 - 43.2) * 50 - 43.2 * 3),
        # Too dear to run, but bus 1 must give 30 MW.
        ((-50, -30), 0, -60, 30 * 10 + 52 * 50 + 28 * 60),
    ],
)
def test_a_negative_limit_of_a_dc_line_is_at_its_to_end(tmp_path, limits, loss1, price, cost):
    line = dcline(2, 1, *limits, loss0=2, loss1=loss1)
    result = solved(tmp_path, branch=[], dcline=[line], dclinecost=[linear(price)])
    assert result.total_cost == pytest.approx(cost)


def test_each_synchronous_area_gets_its_own_inertia_requirement(tmp_path):
    source = write_matpower(
        tmp_path, bus=[bus(1, 50, kind=3), bus(2, 100)], branch=[], dcline=[dcline(1, 2, -90, 90)]
    )
    scenario = import_matpower(source, inertia=True).scenario
    assert scenario.inertia_requirement.iloc[0].tolist() == pytest.approx([150, 300])
    assert run(scenario).commitment.to_numpy().all()


def test_a_mat_file_gives_what_its_m_file_gives(tmp_path):
    fields = {"dcline": [dcline(1, 2, -5, 5)], "branch": [branch(1, 2, x=0.1 / 3, rate=math.inf)]}
    text = matpower_text(**fields) + "mpc.genfuel = {'wind'; 'coal'};"
    plain = import_matpower(write_matpower(tmp_path, text)).scenario
    case = matpower_fields(**fields) | {"version": "2", "baseMVA": 100}
    case["genfuel"] = np.array([["wind"], ["coal"]], dtype=object)
    for variables in ({"mpc": case | {"order": {"state": "e"}}}, case):
        savemat(tmp_path / "small.MAT", variables, appendmat=False, do_compression=True)
        binary = import_matpower(tmp_path / "small.MAT").scenario
        for table in ("generators", "lines", "links", "load"):
            assert getattr(binary, table).equals(getattr(plain, table))


def test_a_faulty_mat_file_is_refused(tmp_path):
    path, case = tmp_path / "small.mat", matpower_fields(gen=[gen(1), gen(5)]) | {"baseMVA": 100}
    for variables, message in (
        ({"mpc": case}, r" \(mpc.gen, row 2\): mpc.bus has no bus 5"),
        ({"x": 1}, ": it holds 0 structs"),
        (case, ": only version 2"),
    ):
        savemat(path, variables)
        with pytest.raises(InputError, match=f"small.mat{message}"):
            import_matpower(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="it is damaged"):
        import_matpower(path)


FREELY_WRITTEN = """% José's case; it's small
function s = small()
%{
s.bus = [9 9 9];
%}
s.version = "2"; s.baseMVA = 1e2;
% s.gen = [1 2 3];
s.bus = [1,3,0,0,0,0,1,1,0,0,1,1.1,.9; 2 1 8e1 0 0 0 ... the load
   1 1 0 0 1 1.1 0.9]
s.gen = [
  1 0 0 Inf -Inf 1 100 1 100 0  % cheap; [really]
% 1 0 0 Inf -Inf 1 100 1 999 0
  2 0 0 Inf -Inf 1 100 1 100 0
];
s.branch = [1 2 0 .1 0 Inf 0 0 0 0 1];
s.gencost = [2 0 0 4 0 0 10 0; 2 0 0 2 +50 0 0 0; 2 0 0 1 9 0 0 0; 2 0 0 1 9 0 0 0];
s.bus_name = {'100% = {north}'; 'O''Hare'};
end
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_plain_matlab_spelling_is_read(tmp_path, encoding):
    plain = import_matpower(write_matpower(tmp_path)).scenario
    (tmp_path / "free.m").write_text(FREELY_WRITTEN, encoding, newline="\r\n")
    free = import_matpower(tmp_path / "free.m").scenario
    for table in ("generators", "lines", "load"):
        assert getattr(free, table).equals(getattr(plain, table))


PLAIN = matpower_text()
REFUSED = {
    "code": (PLAIN + "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;", r"line 19: 'mpc.bus\(.*savecase"),
    "scaled matrix": (PLAIN.replace("];\nmpc.gen ", "] / 1e3;\nmpc.gen "), "line 4: .*MATLAB code"),
    "expression": (PLAIN.replace("\t80\t", "\t160/2\t"), "line 6: '160/2' in mpc.bus"),
    "cut short": (PLAIN[:-12], "line 15: mpc.gencost is never closed"),
    "no costs": (PLAIN[: PLAIN.index("mpc.gencost")], "mpc.gencost is missing"),
    "decimal comma": (PLAIN.replace("\t80\t", "\t80,5\t"), "line 6: .* 14 numbers, not 13"),
    "not a case": ("name,bus\nA,1\n", "does not set mpc.bus"),
    "version 1": ("baseMVA = 100;\nbus = [];", "version 1 format"),
    "own constraints": (matpower_text(A=[[1, 0]]), "line 19: mpc.A adds constraints"),
    "DC line": (matpower_text(dcline=[[1, 2, 1]]), r"line 20 \(mpc.dcline, row 1\): .*status"),
    "DC loss": (matpower_text(dcline=[dcline(1, 2, 0, 9, loss1=3)]), "LOSS1 is 3"),
    "DC limits": (matpower_text(dcline=[dcline(1, 2, -1, 0, loss0=2)]), "bounds the 'to' end"),
    "DC end": (matpower_text(dcline=[dcline(1, 7, 0, 9)]), "has no bus 7"),
    "DC cost": (
        matpower_text(dcline=[dcline(1, 2, 0, 9)], dclinecost=[[2, 0, 0, 3, 1, 9, 0]]),
        "dclinecost is not linear",
    ),
    "crossed angles": (matpower_text(branch=[branch(1, 2, angles=(3, 1))]), "allow no flow"),
    "cubic": (matpower_text(gencost=[[2, 0, 0, 4, 1, 0, 9, 0]] * 2), r"row 2\): .*cubic"),
    "concave": (matpower_text(gencost=[[2, 0, 0, 3, -1, 9, 0]] * 2), "line 16 .*not convex"),
    "bent curve": (
        matpower_text(**one_unit((20, 400), (60, 1500), (100, 2000))),
        "curve of G1 is not convex.* 60 MW",
    ),
    "falling curve": (matpower_text(**one_unit((100, 9), (20, 1))), "outputs do not rise"),
    "too few terms": (matpower_text(gencost=[[2, 0, 0, 3, 9, 0]] * 2), "n is 3"),
    "too few costs": (matpower_text(gencost=[linear(10)]), "gencost has 1 rows"),
    "unknown bus": (matpower_text(gen=[gen(1), gen(5)]), r"gen, row 2\): mpc.bus has no bus 5"),
    "repeated bus": (matpower_text(bus=[bus(1), bus(2), bus(2)]), "bus 2 is repeated"),
    "no number": (matpower_text(bus=[bus(1), bus(2, math.nan)]), "line 6 .*Pd is nan"),
    "crossed limits": (matpower_text(gen=[gen(1), gen(2, 50, 60)]), r"Pmin \(60\) is above"),
    "stranded bus": (matpower_text(branch=[branch(1, 2, status=0)]), "bus 2 .*type to 4"),
    "nothing on": (matpower_text(gen=[gen(1, status=0)] * 2), "no row of mpc.gen is in service"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_faulty_case_is_refused_with_its_place(tmp_path, fault):
    text, message = REFUSED[fault]
    with pytest.raises(InputError, match=f"(?s)small.m.*{message}"):
        import_matpower(write_matpower(tmp_path, text))
