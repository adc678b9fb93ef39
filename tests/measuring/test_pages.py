"""What is handed over: the summary in words, the plot and the report."""

import re
from dataclasses import replace

import numpy as np
import pillow_heif
import pytest
import soundfile
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from beamscope import Array
from beamscope.cli import main
from beamscope.io.results.camera import Camera
from beamscope.io.results.drawing import draw
from beamscope.io.results.listing import array_text, summary_lines
from beamscope.io.results.look import Look
from beamscope.io.results.octaves import by_octave
from beamscope.io.results.origin import Cover, Origin
from beamscope.io.results.pages import draw_page
from beamscope.io.results.photo import read_photo
from beamscope.io.results.regions import Region, with_regions
from beamscope.io.results.report import report_pages
from beamscope.plan.settings import Settings
from support.fields import RATE, grid, noises, ring, summary

CAMERA = grid(4, 4, 0.042)
SOUND = noises(CAMERA, (0, 60), seconds=0.3, band=(1000, 6000), distance_m=1 / np.sin(np.radians(60)))


@pytest.fixture(scope="module")
def on_plane():
    return summary(CAMERA, SOUND, plane_m=1, full_scale_db_spl=120, deconvolve=True)


def texts(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def brightest(axes):
    """Return the place of the map's peak, as the picture's own rulers name it."""
    image = axes.images[-1]
    (left, right, bottom, top), pixels = image.get_extent(), image.get_array()
    row, column = (np.array(np.unravel_index(pixels.argmax(), pixels.shape)) + 0.5) / pixels.shape
    return left + column * (right - left), top + row * (bottom - top)


def test_a_plane_is_drawn_in_metres_and_db_spl(on_plane):
    figure = draw(Figure(), on_plane, "", Look(map="level"))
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


def test_regions_are_drawn_with_their_names_and_levels(on_plane):
    regions = Region("$pump$", (0.3, -0.3, 0.9, 0.3), True), Region("floor", (-0.9, -0.9, -0.8, -0.8), True)
    said = texts(draw(Figure(), with_regions(on_plane, regions), ""))
    assert re.search(r"\$pump\$\n(99\.[7-9]|100\.[0-3]) dB SPL", said) and "floor\nno sound" in said


def test_a_photos_colours_span_at_least_three_decibels():
    """Below 600 Hz this array's whole map lies within one."""
    result = summary(CAMERA, noises(CAMERA, (0, 80), seconds=0.3, band=(300, 600)), band=(300, 600))
    axes = draw(Figure(), result, "", Look(photo=np.zeros((30, 40, 3), np.uint8), map="level")).axes[0]
    assert np.ptp(axes.images[-1].get_clim()) == pytest.approx(3)


def test_an_array_is_counted_unless_its_name_does_that():
    texts = [array_text(replace(CAMERA, name=name)) for name in ("UMA-16", "rig 2", "")]
    assert texts == ["UMA-16", "rig 2, 16 microphones", "16 microphones"]


def test_a_plot_shows_the_map_that_tells_more():
    """Two simulated noises 90° apart are one lobe to a ReSpeaker's delay-and-sum. A long line tells them apart."""
    small, long = Array.load("respeaker-usb4"), Array.load("ula32")
    result = summary(replace(small, channels=None), noises(small, (30, 20), (120, 20), seconds=0.5, band=(300, 7000)))
    assert "Source map" in texts(draw(Figure(), result, "")) and "Level (dBFS)" in texts(
        draw(Figure(), result, "", Look(map="level"))
    )
    assert "Level (dBFS)" in texts(draw(Figure(), summary(long, noises(long, 20, seconds=0.1)), ""))


def test_one_computation_is_drawn_and_listed_once_as_relative_power():
    array = ring(6, 0.1)
    result = summary(array, noises(array, (90, 30), seconds=0.3), estimator="mvdr", full_scale_db_spl=120)
    figure = draw(Figure(), replace(result, same_sides=True), "")
    assert "one exact computation" in texts(figure) and "Approximate" not in texts(figure)
    assert "Relative power (dB)" in texts(figure)
    assert brightest(figure.axes[0]) == pytest.approx((0, 60), abs=3)  # on the disc
    assert [line.split()[0] for line in summary_lines(replace(result, same_sides=True))] == ["side", "both"]


def test_silence_lies_at_the_bottom_of_the_colour_bar():
    figure = draw(Figure(), summary(CAMERA, np.zeros((2048, 16))), "", Look(map="level"))
    assert figure.axes[0].images[0].get_clim() == (-200, -180)


def test_a_source_straight_ahead_is_given_no_azimuth():
    lines = summary_lines(summary(CAMERA, noises(CAMERA, (0, 90), seconds=0.2)))
    assert [line.count("°") for line in lines] == [0, 1, 1]


def report(result, origin, look=None, cover=None, octaves=None):
    pages = report_pages(result, origin, look or Look(), cover or Cover("Title"), octaves or {})
    figures = [Figure() for _ in pages]
    for figure, page in zip(figures, pages, strict=True):
        draw_page(figure, page)
        assert figure.get_size_inches() == pytest.approx((8.27, 11.69))
    return figures


def test_the_report_says_what_was_measured_on_one_side_under_the_windows_numbers(on_plane):
    origin = Origin("$\\x^$.wav", (2, 4.5), simulated=True, calibration="the array file", background="fan.wav")
    settings = Settings(ignored_sectors_deg=((10, 40),), source_count=2, left_out=(5,))
    origin = replace(origin, settings=settings, tracks={on_plane.approx.sources[0]: (7, "pump")})
    cover = Cover("Pump $4", "A. Author", "1 May", "Doors closed.\nFull load.")
    figures = report(replace(on_plane, warnings=("microphone 3 is dead",)), origin, Look(side="approx"), cover)
    said = "\n".join(map(texts, figures))
    for words in ("$\\x^$.wav", "16 microphones", "2.00 to 4.50 s", "120 dB SPL, from the array file", "fan.wav"):
        assert words in said
    for words in ("Simulated data", "microphone 3 is dead", "dB(A)", "3.15k", "1.000 m", "approximate transform"):
        assert words in said
    for words in ("Pump $4", "1 May · A. Author", "Doors closed.", "Unexplained"):
        assert words in said
    assert "sound from 10° to 40°; any source after the first 2; microphone 5" in said and "Exact" not in said
    assert said.count("7 pump") == 4  # in the picture, the list, the chart and the table of bands
    assert re.search(r"Total\n+(99\.[7-9]|100\.[0-3]) dB SPL", said)
    assert "\n".join(map(texts, report(replace(on_plane, warnings=("too much",) * 90), origin))).count("too much") == 90


def test_the_maps_by_octave_show_each_sound_in_its_own():
    low, high = (
        noises(CAMERA, (azimuth, 60), seconds=0.2, band=band)
        for azimuth, band in ((0, (1500, 2700)), (180, (3000, 5500)))
    )
    settings = Settings(band=(1400, 5600))
    result = summary(CAMERA, low + high, **vars(settings))
    octaves = by_octave(result, settings, "exact", lambda each: summary(CAMERA, low + high, **vars(each)))
    page = report(result, Origin("take"), octaves=octaves)[-1]
    maps = {axes.get_title().partition(":")[0]: axes for axes in page.axes if axes.images}
    assert [brightest(maps[name])[0] for name in ("2 kHz", "4 kHz")] == pytest.approx([-30, 30], abs=3)


@pytest.mark.parametrize(
    ("name", "turn", "focal_length_mm", "degrees"),
    [
        ("a.jpg", 1, 26, 67.3),  # a phone's 4:3 picture is 34.6 mm by 26 mm in these terms
        ("a.jpg", 6, 26, 53.1),
        ("a.heic", 6, 26, 53.1),
        ("a.jpg", 6, 0, 55.4),  # the usual 70°, from top to bottom
        ("a.jpg", 1, 0, None),
    ],
)
def test_a_photos_field_of_view_comes_from_its_lens_and_its_turn(tmp_path, name, turn, focal_length_mm, degrees):
    pillow_heif.register_heif_opener()
    (exif := Image.Exif())[0x0112] = turn
    exif.get_ifd(0x8769)[0xA405] = focal_length_mm
    Image.new("RGB", (128, 96), (200, 0, 0)).save(tmp_path / name, exif=exif.tobytes())
    photo = read_photo(tmp_path / name)
    assert photo.field_of_view_deg == degrees and photo.pixels[9, 9] == pytest.approx((200, 0, 0), abs=5)


def test_a_photo_is_turned_as_its_camera_noted(tmp_path):
    (exif := Image.Exif())[0x0112] = 6  # a quarter turn
    Image.new("L", (40, 30)).save(tmp_path / "phone.jpg", exif=exif)
    assert read_photo(tmp_path / "phone.jpg").pixels.shape == (40, 30, 3)


def test_a_see_through_drawing_lies_on_white(tmp_path):
    Image.new("LA", (4, 3)).save(tmp_path / "drawing.png")
    assert (read_photo(tmp_path / "drawing.png").pixels == 255).all()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    soundfile.write("録音 $\\x^$.wav", noises(Array.load("ula32"), 20, seconds=0.2), RATE)
    Image.new("RGB", (40, 30)).save("photo.png")
    return lambda words: (main(["analyze", "録音 $\\x^$.wav", *words.split()]), capsys.readouterr().err)


def test_the_command_writes_a_report(run, tmp_path):
    assert run("--array uma16 --report page.pdf --bands bands.csv --photo photo.png --field-of-view 90")[0] == 0
    assert re.search(rb"/Count [23]", (tmp_path / "page.pdf").read_bytes())
    assert (tmp_path / "bands.csv").read_text().startswith("source,centre_hz,own_level_db,low_hz")


def test_a_full_disk_is_named_and_leaves_nothing(run, tmp_path):
    """A limit on a file's size fails a write as a full disk does."""
    resource = pytest.importorskip("resource")
    assert run("--array ula32")[0] == 0  # which may cache kernels
    before, limits = set(tmp_path.iterdir()), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        status, err = run("--array ula32 --plot page.pdf")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and "cannot write page.pdf" in err and set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--array ula32 --report p.pdf --photo photo.png", "flat array"),
        ("--array uma16 --plot photo.png --photo photo.png", "one of the inputs"),
        ("--array uma16 --report p.pdf --photo none.jpg", "none.jpg"),
        ("--array uma16 --report p.pdf --photo photo.png --field-of-view 200", "field of view"),
        ("--array uma16 --photo photo.png", "--report"),
        ("--array uma16 --plot p.png --plane 1 --view top", "leave out --view"),
        ("--array uma16 --plot p.png --mirror", "goes with --photo"),
        ("--array uma16 --title Pump", "goes with --report"),
        ("--array uma16 --bands b.ods", ".xlsx"),
        ("--array uma16 --report p.docx", ".pdf"),
        ("--array uma16 --report p.pdf --plot p.pdf", "of their own"),
    ],
)
def test_bad_input_names_its_cause(run, words, cause):
    status, err = run(words)
    assert status == 2 and cause in err
