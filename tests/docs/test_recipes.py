"""The recipes that cannot run here keep to what their systems demand."""

import yaml

from tests.support.manual import FENCE, text


def recipe(page, key):
    documents = (yaml.safe_load(block[2]) for block in FENCE.finditer(text(page)) if block[1] == "yaml")
    return next(each for each in documents if key in each)


def test_gitlab_has_githubs_steps_without_sudo_and_with_a_shell_variable():
    steps = [step["run"] for step in recipe("guides/first-test.md", "jobs")["jobs"]["test"]["steps"] if "run" in step]
    expected = [step.replace("sudo ", "").replace("${{ vars.VCARD_SOURCE }}", "$VCARD_SOURCE") for step in steps]
    assert recipe("guides/ci.md", "test")["test"]["script"] == expected


def test_kubernetes_takes_the_local_images_and_shares_the_socket():
    pod = recipe("guides/ci.md", "apiVersion")["spec"]
    for container in pod["initContainers"] + pod["containers"]:
        assert container["imagePullPolicy"] == "IfNotPresent"
        assert container["volumeMounts"] == [{"name": pod["volumes"][0]["name"], "mountPath": "/run/vcard"}]
