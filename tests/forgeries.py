"""A package as files in memory, and the ways to cover up a change to it."""

import csv
import io
import json
import zipfile
from hashlib import sha256

from ledger_core import Checkpoint
from ledger_core.audit.manifests import signed_text
from ledger_core.log import merkle
from tests.frontiers import Frontier

LOG = "data/log.jsonl"


def compact(value):
    return json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False)


class Files(dict):
    @classmethod
    def of(cls, package):
        with zipfile.ZipFile(getattr(package, "path", package)) as archive:
            return cls((name, archive.read(name)) for name in archive.namelist())

    def lines(self, name):
        return [json.loads(line) for line in self[name].splitlines()]

    def table(self, name):
        return list(csv.DictReader(io.StringIO(self[f"data/{name}.csv"].decode("utf-8-sig"), newline="")))

    @property
    def leaves(self):
        return self.lines(LOG)

    @leaves.setter
    def leaves(self, leaves):
        self[LOG] = "".join(compact(leaf) + "\n" for leaf in leaves).encode()

    @property
    def manifest(self):
        return json.loads(self["data/manifest.json"])

    def change(self, entry_id, **members):
        self.leaves = [leaf | members if leaf["id"] == entry_id else leaf for leaf in self.leaves]

    def sign_log(self, key):
        """What only the holder of the key can do: issue a checkpoint for the changed log."""
        frontier = Frontier()
        for line in self[LOG].splitlines():
            frontier.add(merkle.leaf_hash(line))
        note = Checkpoint.sign(self.manifest["ledger"], frontier.size, frontier.root(), key).note
        self["data/checkpoint"] = note.encode()
        return self.sign(key)

    def sign(self, key, **members):
        manifest = self.manifest | members
        manifest["key"] = str(key.verifier(manifest["ledger"]))
        unsigned = ("data/manifest.json", "data/manifest.sig")
        manifest["files"] = {name[5:]: digest for name, digest in self._payload().items() if name not in unsigned}
        self["data/manifest.json"] = text = json.dumps(manifest).encode()
        self["data/manifest.sig"] = key.sign(manifest["ledger"], signed_text(text)).encode()
        return self.rebag()

    def _payload(self):
        return {name: sha256(content).hexdigest() for name, content in self.items() if name.startswith("data/")}

    def rebag(self):
        payload = self._payload()
        self["manifest-sha256.txt"] = "".join(f"{digest}  {name}\n" for name, digest in payload.items()).encode()
        self["bag-info.txt"] = f"Payload-Oxum: {sum(len(self[name]) for name in payload)}.{len(payload)}\n".encode()
        tags = ("bagit.txt", "bag-info.txt", "manifest-sha256.txt")
        self["tagmanifest-sha256.txt"] = "".join(f"{sha256(self[n]).hexdigest()}  {n}\n" for n in tags).encode()
        return self

    def zip(self, path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in self.items():
                archive.writestr(name, content)
        return path
