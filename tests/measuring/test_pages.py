"""What is handed over: the summary in words, the plot and the report."""

import re
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from beamscope import Array
from beamscope.cli import main
from beamscope.io.results.camera import Camera
from beamscope.io.results.drawing import Look, draw
from beamscope.io.results.listing import array_text, summary_lines
from beamscope.io.results.photo import read_photo
from beamscope.io.results.projection import Bounds
from beamscope.io.results.sheet import Origin, draw_sheet
from beamscope.plan.settings import Settings
from support.fields import RATE, grid, noises, ring, summary

CAMERA = grid(4, 4, 0.042)
SOUND = noises(CAMERA, (0, 60), seconds=0.3, band=(1000, 6000), distance_m=1 / np.sin(np.radians(60)))


@pytest.fixture(scope="module")
def on_plane():
    return summary(CAMERA, SOUND, plane_m=1, full_scale_db_spl=120)


def texts(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def brightest(axes):
    """Return the place of the map's peak, as the picture's own rulers name it."""
    image = axes.images[-1]
    (left, right, bottom, top), pixels = image.get_extent(), image.get_array()
    row, column = (np.array(np.unravel_index(pixels.argmax(), pixels.shape)) + 0.5) / pixels.shape
    return left + column * (right - left), top + row * (bottom - top)


def test_a_plane_is_drawn_in_metres_and_db_spl(on_plane):
    figure = draw(Figure(), on_plane, "")
    for axes in figure.axes[:2]:
        x, y = brightest(axes)
        ruled_x = float(axes.xaxis.get_major_formatter()(x).replace("−", "-"))
        assert (ruled_x, y) == pytest.approx((np.tan(np.radians(30)), 0), abs=0.03)
        assert axes.images[0].get_clim()[1] == pytest.approx(100, abs=0.3)
    assert "Level (dB SPL)" in texts(figure) and "x (m)" in texts(figure)


def test_a_photo_shows_the_source_where_a_camera_would(on_plane):
    figure = draw(Figure(), on_plane, "", Look(photo=np.zeros((30, 40, 3), np.uint8)))
    left_of_centre = 0.5 * np.tan(np.radians(30)) / np.tan(np.radians(35))  # +x is to the left, seen along +z
    assert brightest(figure.axes[0]) == pytest.approx((-left_of_centre, 0), abs=0.02)


def test_half_of_a_photo_stays_clear_and_a_source_beyond_it_is_marked_at_its_edge(on_plane):
    axes = draw(Figure(), on_plane, "", Look(photo=np.zeros((30, 40, 3), np.uint8), camera=Camera(50))).axes[0]
    assert np.mean(axes.images[-1].get_alpha() == 0) > 0.45
    assert axes.lines[0].get_xydata()[0] == pytest.approx((-0.5, 0), abs=0.01)


@pytest.mark.parametrize(
    ("order", "facing", "right"), [("xyz", "+z", -30), ("xyz", "-z", 30), ("xzy", "+y", 30), ("zxy", "+x", -30)]
)
def test_a_front_view_names_its_sources_as_its_rulers_do(order, facing, right):
    """The same sound, 30° toward the grid's first axis, with the grid turned to face each way."""
    array = Array(CAMERA.positions[:, ["xyz".index(axis) for axis in order]], facing=facing)
    result, look = summary(array, SOUND), Look(view="front")
    figure = draw(Figure(), result, "", look)
    assert brightest(figure.axes[0]) == pytest.approx((right, 0), abs=2)
    said = re.search(r"right (\S+)°, up (\S+)°", texts(figure).replace("−", "-"))
    assert tuple(map(float, said.groups())) == pytest.approx((right, 0), abs=0.5)


def test_a_region_is_drawn_with_its_level():
    result = summary(CAMERA, SOUND, plane_m=1, deconvolve=True)
    for region, words in (
        (Bounds(-0.9, -0.3, -0.3, 0.3), r"^−(19\.[7-9]|20\.[0-3]) dBFS$"),
        (Bounds(2, 3, 2, 3), "no sound"),
    ):
        assert re.search(words, texts(draw(Figure(), result, "", Look(region=region))), re.MULTILINE)


def test_an_array_is_counted_unless_its_name_does_that():
    texts = [array_text(replace(CAMERA, name=name)) for name in ("UMA-16", "rig 2", "")]
    assert texts == ["UMA-16", "rig 2, 16 microphones", "16 microphones"]


def test_one_computation_is_drawn_and_listed_once_as_relative_power():
    array = ring(6, 0.1)
    result = summary(array, noises(array, (90, 30), seconds=0.3), estimator="mvdr", full_scale_db_spl=120)
    figure = draw(Figure(), replace(result, same_sides=True), "")
    assert "one exact computation" in texts(figure) and "Approximate" not in texts(figure)
    assert "Relative power (dB)" in texts(figure)
    assert brightest(figure.axes[0]) == pytest.approx((0, 60), abs=3)  # on the disc
    assert [line.split()[0] for line in summary_lines(replace(result, same_sides=True))] == ["side", "both"]


def test_silence_lies_at_the_bottom_of_the_colour_bar():
    figure = draw(Figure(), summary(CAMERA, np.zeros((2048, 16))), "")
    assert figure.axes[0].images[0].get_clim() == (-200, -180)


def test_a_source_straight_ahead_is_given_no_azimuth():
    lines = summary_lines(summary(CAMERA, noises(CAMERA, (0, 90), seconds=0.2)))
    assert [line.count("°") for line in lines] == [0, 1, 1]


def test_the_report_says_what_was_measured_and_grows_for_what_it_must_say(on_plane):
    origin = Origin("$\\x^$.wav", (2, 4.5), simulated=True, calibration="the array file", background="fan.wav")
    settings = Settings(ignored_sectors_deg=((10, 40),), source_count=2, left_out=(5,))
    origin = replace(origin, settings=settings, tracks={on_plane.exact.sources[0]: (7, "pump")})
    draw_sheet(figure := Figure(), replace(on_plane, warnings=("microphone 3 is dead",)), origin, Look())
    said = texts(figure)
    for words in ("$\\x^$.wav", "16 microphones", "2.00 to 4.50 s", "120 dB SPL, from the array file", "fan.wav"):
        assert words in said
    for words in ("Simulated data", "microphone 3 is dead", "dB(A)", "3.15k", "1.000 m", "7 pump"):
        assert words in said
    assert "sound from 10° to 40°; any source after the first 2; microphone 5" in said
    assert figure.get_size_inches() == pytest.approx((8.27, 11.69))
    draw_sheet(figure := Figure(), replace(on_plane, warnings=("too much",) * 40), origin, Look())
    assert figure.get_figheight() > 14


def test_a_photo_is_turned_as_its_camera_noted(tmp_path):
    (exif := Image.Exif())[0x0112] = 6  # a quarter turn
    Image.new("L", (40, 30)).save(tmp_path / "phone.jpg", exif=exif)
    assert read_photo(tmp_path / "phone.jpg").shape == (40, 30, 3)


def test_a_see_through_drawing_lies_on_white(tmp_path):
    Image.new("LA", (4, 3)).save(tmp_path / "drawing.png")
    assert (read_photo(tmp_path / "drawing.png") == 255).all()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    soundfile.write("録音 $\\x^$.wav", noises(Array.load("ula32"), 20, seconds=0.2), RATE)
    Image.new("RGB", (40, 30)).save("photo.png")
    return lambda words: (main(["analyze", "録音 $\\x^$.wav", *words.split()]), capsys.readouterr().err)


def test_the_command_writes_one_page(run, tmp_path):
    assert run("--array uma16 --report page.pdf --bands bands.csv --photo photo.png --field-of-view 90")[0] == 0
    assert b"/Count 1" in (tmp_path / "page.pdf").read_bytes()
    assert (tmp_path / "bands.csv").read_text().startswith("source,centre_hz,own_level_db,low_hz")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--array ula32 --report p.pdf --photo photo.png", "flat array"),
        ("--array uma16 --plot photo.png --photo photo.png", "one of the inputs"),
        ("--array uma16 --report p.pdf --photo none.jpg", "none.jpg"),
        ("--array uma16 --report p.pdf --photo photo.png --field-of-view 200", "field of view"),
        ("--array uma16 --photo photo.png", "--report"),
        ("--array uma16 --plot p.png --plane 1 --view top", "leave out --view"),
        ("--array uma16 --report p.docx", ".pdf"),
        ("--array uma16 --report p.pdf --plot p.pdf", "of their own"),
    ],
)
def test_bad_input_names_its_cause(run, words, cause):
    status, err = run(words)
    assert status == 2 and cause in err
