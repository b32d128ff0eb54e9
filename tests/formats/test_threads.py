import logging
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

from PIL import Image

from pfp._formats import load, read_cloud
from pfp._formats.errors import suppress_warnings
from tests.formats.samples import EVERYTHING, PICTURE, file, image_bytes, rows


def test_only_the_reading_thread_is_silenced(caplog):
    def complain(who):
        warnings.warn(who, stacklevel=1)
        logging.getLogger("tifffile").warning(who)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with suppress_warnings():
            complain("reader")
            other = threading.Thread(target=complain, args=["other"])
            other.start()
            other.join()
        complain("afterwards")
    assert [str(warning.message) for warning in caught] == caplog.messages == ["other", "afterwards"]


def test_threads_keep_their_own_notices_and_warnings():
    film = image_bytes(PICTURE, "TIFF", save_all=True, append_images=[Image.fromarray(PICTURE)])

    def work(number):
        read_cloud(file(rows() + "nan 0 0\n", f"{number}.xyz"))
        return load(file(film, f"{number}.tif")).notices

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(4) as pool:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        notices = list(pool.map(work, range(40)))
        assert warnings.filters == before
    assert notices == [(f"{number}.tif: only the first frame of 2 was read",) for number in range(40)]
    assert sorted(int(str(warning.message).partition(".")[0]) for warning in caught) == list(range(40))


def test_reading_leaves_no_setting_changed():
    def settings():
        logger = logging.getLogger("tifffile")
        return list(warnings.filters), Image.MAX_IMAGE_PIXELS, logger.disabled, list(logger.filters)

    before = settings()
    for name, data in EVERYTHING.items():
        load(file(data, name))
    assert settings() == before
