"""Against a webhook, a mail server and stand-ins for chat services, all on loopback."""

import email
import email.policy
import errno
import json
import ssl
import subprocess
import time

import pytest
from aiosmtpd.controller import Controller
from apprise.plugins.google_chat import NotifyGoogleChat

import shallowrs
from shallowrs.orchestration import watch
from shallowrs.orchestration.alerts import sending
from shallowrs.orchestration.alerts.herald import Herald
from shallowrs.orchestration.server import free_port
from shallowrs.store.failures import Failure, note_failure
from shallowrs.store.files import locked, now
from shallowrs.store.ledger import Ledger
from shallowrs.store.serving import note_serving
from tests.patience import eventually
from tests.toy import write_scene, write_spec
from tests.webhook import webhook

pytestmark = pytest.mark.usefixtures("toy", "undrawn")
RUDE = sending.Alert("failed", "in/<at>all</at> @everyone.tif", "See <users/all> and [this](http://127.0.0.1/).")


@pytest.fixture
def hook(monkeypatch):
    with webhook() as listener:
        monkeypatch.setenv("SHALLOWRS_WEBHOOK", listener.url)
        yield listener


def test_an_alert_arrives_once_even_if_the_webhook_was_down(
    tmp_path, workspace, inbox, declare, ingest, monkeypatch, caplog
):
    with webhook() as hook:
        declare(webhook=hook.url)
        write_scene(inbox / "<!channel>.tif", 2000)
        hook.answer = 503
        assert ingest() == {"<!channel>.tif": "rejected"}
        assert ("answered 503" in caplog.text, "s3cr3t" in caplog.text) == (True, False)
        hook.answer = 200
        ingest(), ingest()
        monkeypatch.setenv("SHALLOWRS_WEBHOOK", hook.url)
        for _ in range(2):
            shallowrs.run(write_spec(tmp_path, level=2000), workspace.root)
    assert [(alert["event"], alert["name"]) for alert in hook.told] == [
        ("rejected", "in/<!channel>.tif"),
        ("rejected", "reef"),
    ]
    assert "&lt;!channel&gt;" in hook.told[0]["text"]


def test_a_delivery_is_told_of_once_over_all_its_attempts_and_so_is_its_recovery(inbox, ingest, toy, hook):
    write_scene(inbox / "a.tif")
    write_scene(inbox / "b.tif", 2000)
    toy.faults[:] = [MemoryError()] * 3
    ingest(), ingest(), ingest(), ingest()
    write_scene(inbox / "b.tif", 300)
    ingest()
    heard = {name: [event for event, told in hook.events() if told == name] for _, name in hook.events()}
    assert heard == {"in/a.tif": ["failed", "recovered"], "in/b.tif": ["failed", "rejected", "recovered"]}


@pytest.mark.parametrize("mistake", ["patern: x\n", "jobs: [\n"])
@pytest.mark.parametrize("in_flows", [True, False])
def test_a_bad_spec_is_told_to_the_webhook_that_it_names(workspace, declare, ingest, cli, mistake, in_flows):
    with webhook() as own:
        declare(webhook=own.url, jobs=[{"spec": str(workspace.root / "job.yaml")}])
        spec = workspace.flows / "in.yaml"
        given = () if in_flows else (spec := spec.rename(workspace.root / "in.yaml"),)
        good = spec.read_text()
        spec.write_text(good + mistake)
        ingest(*given), ingest(*given)
        assert (ingest.last.code, cli("status", "-w", workspace.root).code) == (2, 1)
        spec.write_text(good)
        ingest(*given), ingest(*given)
    assert own.events() == [("failed", "in.yaml"), ("recovered", "in.yaml")]


def test_a_late_source_is_told_to_its_own_webhook_alone(workspace, inbox, declare, ingest, hook):
    with webhook() as own:
        declare(expect_every_hours=48, webhook=own.url)
        Ledger(workspace, "in").update(first_pass="2020-01-01T00:00:00Z")
        ingest(), ingest()
        write_scene(inbox / "a.tif")
        ingest(), ingest()
    assert (own.events(), hook.events()) == ([("late", "in"), ("recovered", "in")], [])


def test_a_dismissal_is_no_recovery(tmp_path, workspace, cli, hook):
    shallowrs.run(write_spec(tmp_path, level=2000), workspace.root)
    cli("dismiss", "reef", "-w", workspace.root)
    shallowrs.run(write_spec(tmp_path, "other"), workspace.root)
    assert hook.events() == [("rejected", "reef")]


def test_a_prefect_server_that_is_away_is_told_of(tmp_path, workspace, ingest, cli, hook, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
        patch.setenv("PREFECT_CLIENT_MAX_RETRIES", "0")
        ingest(), cli("run", write_spec(tmp_path), "-w", workspace.root)
    ingest()
    assert hook.events() == [("failed", "Prefect's server"), ("failed", "reef"), ("recovered", "Prefect's server")]


def test_a_failure_that_cannot_be_written_down_is_still_told(tmp_path, workspace, ingest, cli, hook, monkeypatch):
    def full(path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("shallowrs.store.files.flush", full)
    ingest(), cli("run", write_spec(tmp_path), "-w", workspace.root)
    assert hook.events() == [("failed", "in"), ("failed", "reef")]


def test_a_new_address_is_not_flooded_with_the_past(workspace, hook):
    for number in range(50):
        note_failure(workspace, Failure(f"reef-{number}", "toy", now(), "It broke."))
    Herald(workspace).tell(), Herald(workspace).tell()
    assert [name for _, name in hook.events()] == ["30 earlier runs", *(f"reef-{n}" for n in range(30, 50))]
    assert "s3cr3t" not in (workspace.state / "alerts.json").read_text()


def test_the_heartbeat_follows_passes_that_could_be_made(inbox, declare, ingest, monkeypatch):
    with webhook() as own, webhook() as general:
        declare(heartbeat=own.url)
        monkeypatch.setenv("SHALLOWRS_HEARTBEAT", general.url)
        ingest(), ingest("--dry-run")
        inbox.rmdir()
        ingest()
    assert (own.beats, general.beats) == (1, 1)


def test_a_server_that_hangs_stops_the_heartbeat_and_is_told_of(workspace, hook, cli, monkeypatch):
    faults = []
    monkeypatch.setattr(watch, "_ROUND_S", 0.02)
    monkeypatch.setattr(watch, "fault_of", lambda api: next(iter(faults), None))
    monkeypatch.setenv("SHALLOWRS_HEARTBEAT", hook.url)
    note_serving(workspace, state="up")
    with locked(workspace.lock_file("serve")), watch.watching(workspace, "http://127.0.0.1:1/api"):
        eventually(lambda: hook.beats)
        faults.append("ReadTimeout")
        eventually(hook.events)
        beats = hook.beats
        time.sleep(0.1)
        assert (hook.beats, "does not answer" in cli("status", "-w", workspace.root).out) == (beats, True)
        faults.clear()
        eventually(lambda: hook.beats > beats)
    assert hook.events() == [("failed", "shallowrs serve"), ("recovered", "shallowrs serve")]


def test_teams_gets_an_adaptive_card_that_mentions_nobody(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=127.0.0.1"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with webhook(tls) as teams:
        assert sending.send(f"workflows://127.0.0.1:{teams.server_port}/flow/signature?verify=no", RUDE)
    card = teams.told[0]["attachments"][0]["content"]
    assert (card["type"], [block["type"] for block in card["body"]]) == ("AdaptiveCard", ["TextBlock"] * 2)
    assert not [mark for mark in ("<at>", "@everyone", "](", "mention") if mark in json.dumps(card)]


def test_google_chat_gets_text_and_no_other_field(monkeypatch):
    with webhook() as chat:
        monkeypatch.setattr(NotifyGoogleChat, "notify_url", chat.url)
        assert sending.send("gchat://space/key/token", RUDE)
    assert (list(chat.told[0]), "<users/all>" in chat.told[0]["text"]) == (["text"], False)


@pytest.mark.parametrize(
    ("url", "service"),
    [
        ("https://chat.googleapis.com/v1/spaces/AAA/messages?key=k&token=t", "NotifyGoogleChat"),
        ("https://p-1.westus.logic.azure.com:443/workflows/a1/triggers/manual/paths/invoke?sig=s", "NotifyWorkflows"),
        (
            "https://a.b.environment.api.powerplatform.com:443/powerautomate/automations/direct/workflows/a1"
            "/triggers/manual/paths/invoke?api-version=1&sig=s",
            "NotifyWorkflows",
        ),
    ],
)
def test_a_chat_webhook_is_known_as_its_service_shows_it(url, service):
    """Nothing is sent."""
    assert (sending.is_plain(url), type(sending._service(url)[0]).__name__) == (False, service)


def test_mail_and_a_webhook_are_both_told(tmp_path, workspace, hook, monkeypatch):
    letters = []

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            letters.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(
        Mailbox(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost", ready_timeout=60
    )
    server.start()
    try:
        mail = f"mailto://127.0.0.1:{server.port}?from=reef@example.org&to=ana@example.org&mode=insecure"
        monkeypatch.setenv("SHALLOWRS_WEBHOOK", f"{mail} {hook.url}")
        shallowrs.run(write_spec(tmp_path, level=2000), workspace.root)
    finally:
        server.stop()
    assert [letter["Subject"] for letter in letters] == ["shallowrs: reef rejected"]
    assert "less cloud" in letters[0].get_body(("plain",)).get_content()
    assert hook.events() == [("rejected", "reef")]


def test_an_address_that_nothing_understands_is_refused_unshown(workspace, declare, ingest, cli, monkeypatch):
    declare(webhook="pigeon://s3cr3t")
    ingest()
    monkeypatch.setenv("SHALLOWRS_WEBHOOK", "pigeon://s3cr3t")
    for ending, code in ((ingest.last, 2), (cli("serve", "-w", workspace.root), 1)):
        assert (ending.code, "Apprise" in ending.err, "s3cr3t" in ending.err) == (code, True, False)
