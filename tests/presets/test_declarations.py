"""What every front end makes of the tables of options."""

import inspect
import pydoc
import re

import numpy as np
import pytest

import otsu_cbo
from otsu_cbo import ThresholdWarning, optimize, segment
from otsu_cbo._choices.choices import for_python
from otsu_cbo._steps.table import STEPS
from tests.released import snapshot

PUBLIC = [getattr(module, name) for module in (otsu_cbo, optimize) for name in module.__all__]
CALLS = [*filter(inspect.isfunction, PUBLIC), otsu_cbo.Histogram.of]


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_a_step_reaches_every_command_and_call(step):
    assert all(step.flag in flags for name, flags in snapshot.flags().items() if name not in ("fit", "try"))
    for call in (segment, otsu_cbo.compare, otsu_cbo.batch, otsu_cbo.apply_thresholds, otsu_cbo.Histogram.of):
        assert step.name in inspect.signature(call).parameters
        assert f"{step.name} : " in call.__doc__


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_a_public_call_says_what_it_returns(call):
    assert "Returns\n" in call.__doc__
    assert not re.search(r"--[a-z]", call.__doc__)


@pytest.mark.parametrize("named", [*filter(callable, PUBLIC)], ids=lambda named: named.__name__)
def test_help_shows_no_private_types(named):
    signatures = re.findall(r"^[ |]*\w+\(.*", pydoc.render_doc(named, renderer=pydoc.plaintext), re.MULTILINE)
    own = [line for line in signatures if not line.startswith(("class", "    otsu_cbo"))]
    assert not [line for line in own if re.search(r"_Supports|_Nested|numpy\.|otsu_cbo\._", line)]


def test_a_warning_names_the_keyword_in_python_and_the_flag_in_the_command(cli):
    image = np.zeros((40, 40), np.uint8)
    image[::8, ::8] = 9
    np.save("a.npy", image)
    with pytest.warns(ThresholdWarning, match="clean= or min_size=") as caught:
        assert segment(image, 1, min_size=5).warnings == (str(caught[0].message),)
    assert "--clean or --min-size" in cli("segment", "a.npy", "-l", 1, "--min-size", 5).err
    assert "--clean or --min-size" in cli("batch", "a.npy", "-l", 1, "--min-size", 5, "-o", "out", "-j", 1).err


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("give --valid-range=,1e+03", "give valid_range=(None, 1e+03)"),
        ("give --ignore-value -3024, or --ignore-value 0,255.", "give ignore_value=-3024, or ignore_value=[0, 255]."),
        ("(if not, --channel-axis none)", "(if not, channel_axis=None)"),
        ("add --flatten light --foreground 0", 'add flatten="light" foreground=0'),
        ("leave out --log --no-polish", "leave out log=True polish=False"),
        ("a--smooth, --unknown and --log.tif", "a--smooth, --unknown and --log.tif"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert for_python(flags) == keywords
