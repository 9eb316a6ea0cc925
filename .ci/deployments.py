"""Holds the files of deploy/ against the binary's own help, and the rendered pods against our rules."""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml


def check_invocation(where, arguments, variables):
    command, *rest = arguments
    text = subprocess.check_output([os.environ["HULLWAY"], command, "--help"], text=True)
    known = set(re.findall(r"--[a-z-]+|HULLWAY_\w+", text))
    used = {argument.split("=")[0] for argument in rest if argument.startswith("--")} | set(variables)
    assert used <= known, f"{where}: `hullway {command}` does not know {used - known}"
    flags = {name for name in used if name.startswith("--")} - {"--wait"}
    lacking = {flag for flag in flags if "HULLWAY_" + flag[2:].upper().replace("-", "_") not in known}
    assert not lacking, f"{where}: no variable stands for {lacking}"


def check_pods(path):
    workloads = [item for item in yaml.safe_load_all(Path(path).read_text()) if item["kind"] in ("Deployment", "CronJob")]
    assert len(workloads) == 4, "expected the coordinator, the workers, the query workers and the nightly job"
    for workload in workloads:
        name, spec = workload["metadata"]["name"], workload["spec"]
        pod = spec.get("jobTemplate", workload)["spec"]["template"]["spec"]
        assert pod["securityContext"]["runAsNonRoot"], f"{name} may run as root"
        # A service named `coordinator` is harmless, but one named `hullway` would set HULLWAY_* variables.
        assert pod["enableServiceLinks"] is False, f"{name} takes variables from services"
        for container in pod["containers"] + pod.get("initContainers", []):
            assert set(container["resources"]["limits"]) == {"cpu", "memory"}, f"{name} lacks limits"
            assert container["securityContext"]["readOnlyRootFilesystem"], f"{name} can change its image"
            if workload["kind"] == "Deployment":
                assert {"livenessProbe", "readinessProbe"} <= set(container), f"{name} lacks probes"
            check_invocation(name, container["args"], [variable["name"] for variable in container.get("env", [])])


def check_compose():
    for name, service in yaml.safe_load(Path("deploy/compose.yaml").read_text())["services"].items():
        check_invocation(name, service.get("command") or service["entrypoint"][1:], [])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", [])), f"{name} is exposed"


def check_units():
    for role in ("coordinator", "worker", "serve"):
        unit = Path(f"deploy/systemd/hullway-{role}.service").read_text()
        check_invocation(role, re.search(r"ExecStart=\S+ (.*)", unit)[1].split(), re.findall(r"HULLWAY_\w+", unit))


check_pods(sys.argv[1])
check_compose()
check_units()
