import numpy as np

from shallowrs.reports.palette import striped


def test_cloud_is_striped_unless_land_is_drawn_over_it():
    about = {"flag_masks": [4, 8], "flag_meanings": "land cloud"}
    flags = np.repeat(np.array([[0], [4], [8], [12]], np.uint8), 6, axis=1)
    darkened = striped(np.ones((4, 6, 3)), flags, about)[..., 0] < 1
    assert darkened.sum(axis=1).tolist() == [0, 0, 2, 0]
