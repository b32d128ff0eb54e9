import json

import pytest
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue

from pfp._ui.uploads import keep_replies_across_reruns


def test_a_rerun_keeps_the_reply_that_an_upload_waits_for():
    reply, queue = ForwardMsg(), ForwardMsgQueue()
    reply.file_urls_response.response_id = "an upload"
    keep_replies_across_reruns()
    queue.enqueue(reply)
    queue.clear(retain_lifecycle_msgs=True)
    assert queue.flush() == [reply]


@pytest.mark.browser
def test_files_dropped_in_quick_succession_both_arrive(tab):
    tab.open("?example=karate")
    for pause in range(0, 120, 15):
        tab.drop("a", (f"first{pause}.csv", b"source,target\na,b\nb,c\nc,d\nb,d\n"))
        tab.page.wait_for_timeout(pause)
        tab.drop("b", (f"second{pause}.csv", b"source,target\nw,x\nx,y\ny,z\nx,z\n"))
        tab.sees(f"first{pause}.csv ↔ second{pause}.csv")
    tab.part("remove_a").locator("button:visible").click()
    tab.sees("second105.csv is ready")


@pytest.mark.browser
def test_node_tables_and_known_pairs_can_be_dropped_in(tab, examples):
    tab.open("?example=karate")
    tab.drop("a", examples / "attributes_a.csv", examples / "attributes_b.csv")
    tab.sees("119 × 117")
    tab.part("add_files").locator("button").first.click()
    tab.drop("attributes_a", examples / "attributes_nodes_a.csv", examples / "attributes_nodes_b.csv")
    tab.sees("attributes_a.csv ↔ attributes_b.csv")
    tab.upload("seeds", ("known.csv", b"a,b\nnobody,n1\n"))
    tab.sees("nobody")
    tab.part("remove_seeds").locator("button:visible").click()
    tab.sees("119 × 117")
    tab.page.keyboard.press("Escape")
    assert sorted(json.loads(tab.download("JSON"))["settings"]["attributes"]) == ["age", "district", "job"]


@pytest.mark.browser
def test_a_link_downloads_no_weights_unasked(tab):
    tab.open("?features=learned", None)
    tab.sees("88 MB")
    assert not tab.part("lines").count()
    tab.press("Download")
    tab.is_clean = False
    tab.sees("PFP_WEIGHTS")  # offline, so the error says what else to do
