"""A verifier written from docs/package-format.md. It imports nothing of Ledger Workbench, and runs no rules.

python outside_verifier.py PACKAGE.zip VERIFIER_KEY
"""

import csv
import io
import json
import re
import sys
import zipfile
from base64 import b64decode
from collections import defaultdict
from hashlib import sha256

import rfc8785
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey


def require(holds, fault):
    if not holds:
        raise ValueError(fault)


def signed_text(note, name, public):
    text, _, signatures = note.decode().rpartition("\n\n")
    key_id = sha256(name.encode() + b"\n\x01" + public).digest()[:4]
    found = [b64decode(line.split()[2]) for line in signatures.splitlines() if line.split()[1] == name]
    require(ours := [raw[4:] for raw in found if raw[:4] == key_id], "another key signed it")
    Ed25519PublicKey.from_public_bytes(public).verify(ours[0], text.encode() + b"\n")
    return text + "\n"


def split(size):
    return 1 << (size - 1).bit_length() - 1


def root_of(hashes):
    if len(hashes) == 1:
        return hashes[0]
    left = split(len(hashes))
    return sha256(b"\x01" + root_of(hashes[:left]) + root_of(hashes[left:])).digest()


def root_by_path(digest, index, size, path):
    if size == 1:
        require(not path, "an inclusion proof is too long")
        return digest
    left, (*lower, sibling) = split(size), path
    if index < left:
        return sha256(b"\x01" + root_by_path(digest, index, left, lower) + sibling).digest()
    return sha256(b"\x01" + sibling + root_by_path(digest, index - left, size - left, lower)).digest()


def start(claim):
    return claim.get("valid_from", claim["time"])


def text_of(claim):
    return claim.get("value", claim.get("target"))


def ends(ending, claim):
    reaches = ending["kind"] == "delete" or (
        ending["type"] == claim["type"] and text_of(ending) in (None, text_of(claim))
    )
    return reaches and (not ending.get("own_source") or ending.get("source") == claim.get("source"))


def current_claims(entries, instant, multi):
    retracted, standing = {entry.get("retracts") for entry in entries}, []
    claims = [c for c in entries if c["kind"] != "retract" and c["id"] not in retracted]
    for claim in sorted(claims, key=lambda c: (start(c), c.get("origin", c["id"]), c["id"])):
        if start(claim) <= instant < claim.get("valid_to", "~"):
            is_ending = claim["kind"] in ("remove", "delete")
            standing = [c for c in standing if not ends(claim, c)] if is_ending else [*standing, claim]
    if all("decision" in claim for claim in standing):
        return
    for field in {claim["type"] for claim in standing} & multi.keys():
        said = [claim for claim in standing if claim["type"] == field]
        rivals = [claim for claim in said if claim["kind"] == "set" or not multi[field]]
        by_source = {claim.get("source"): claim for claim in rivals}.values()
        yield from (claim for claim in by_source if text_of(claim) == text_of(rivals[-1]))
        yield from (claim for claim in said if claim not in rivals)


def prefix(name):
    spaced = re.sub("(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", "_", name)
    return re.sub(r"[\W_]+", "_", spaced).strip("_").lower()


def check_facts(files, leaves, instant):
    schema = json.loads([leaf for leaf in leaves if leaf.get("type") == "$schema"][-1]["value"])["schema"]
    multi = {
        f"{prefix(entity['name'])}:{field['name']}": field.get("cardinality") == "multi"
        for entity in schema["entities"]
        for field in entity.get("fields", ())
    }
    by_entity = defaultdict(list)
    for leaf in leaves:
        by_entity[leaf.get("entity")].append(leaf)
    due = [claim for key, some in by_entity.items() if key for claim in current_claims(some, instant, multi)]
    rows = csv.DictReader(io.StringIO(files["data/facts.csv"].decode("utf-8-sig"), newline=""))
    stated = [(int(row["claim"]), row["entity"], row["field"], row["value"].removeprefix("'")) for row in rows]
    require(sorted(stated) == sorted((c["id"], c["entity"], c["type"], text_of(c)) for c in due), "facts.csv is wrong")


def verify(files, name, public):
    """Gives the size and the root of the log that the key vouches for."""
    hashes = {path: sha256(content).hexdigest() for path, content in files.items()}
    listed = dict(line.split()[::-1] for line in files["manifest-sha256.txt"].decode().splitlines())
    require(listed == {path: h for path, h in hashes.items() if path.startswith("data/")}, "the bag is not intact")
    signed = f"ledger-workbench package manifest\nsha256:{listed.pop('data/manifest.json')}\n"
    require(signed_text(files["data/manifest.sig"], name, public) == signed, "another manifest was signed")
    manifest = json.loads(files["data/manifest.json"])
    require(manifest["format"] in (1, 2) and manifest["ledger"] == name, "it is of another format or ledger")
    del listed["data/manifest.sig"]
    require({f"data/{path}": h for path, h in manifest["files"].items()} == listed, "the files are not those signed")
    require(all(path[11:] == h for path, h in listed.items() if path.startswith("data/blobs/")), "a blob is wrong")

    origin, size, root = signed_text(files["data/checkpoint"], name, public).splitlines()
    size, root = int(size), b64decode(root)
    require((origin, size) == (name, manifest["cut"]["size"]), "the checkpoint is of another cut")
    *lines, rest = files["data/log.jsonl"].split(b"\n")
    leaves, digests = [json.loads(line) for line in lines], [sha256(b"\x00" + line).digest() for line in lines]
    require(not rest and [rfc8785.dumps(leaf) for leaf in leaves] == lines, "a line is not canonical")
    if manifest["scope"]["kind"] == "ledger":
        require([leaf["id"] for leaf in leaves] == list(range(size)), "a line is missing or out of order")
        require(root_of(digests) == root, "the log gives another root")
    else:
        proofs = [json.loads(line) for line in files["data/inclusion.jsonl"].splitlines()]
        require([leaf["id"] for leaf in leaves] == sorted({proof["id"] for proof in proofs}), "a proof has no line")
        for digest, proof in zip(digests, proofs, strict=True):
            path = list(map(b64decode, proof["path"]))
            require(root_by_path(digest, proof["id"], size, path) == root, f"entry {proof['id']} is not in the tree")
    check_facts(files, leaves, manifest["cut"]["valid_at"])

    genesis = json.loads(next(leaf for leaf in leaves if leaf["id"] == 1)["value"])
    if any(leaf.get("type") == "$decision" and leaf["seq"] <= genesis.get("replayed", 0) for leaf in leaves):
        inner = {path[17:]: content for path, content in files.items() if path.startswith("data/predecessor/")}
        found = verify(inner, genesis["predecessor"], public)
        for leaf in leaves:
            if leaf.get("type") == "$migration" and leaf["seq"] == genesis["replayed"] + 1:
                recorded = json.loads(leaf["value"])["checkpoint"].splitlines()
                require(found == (int(recorded[1]), b64decode(recorded[2])), "it is another predecessor")
    return size, root


def verify_zip(path, key):
    name, _, encoded = key.split("+", 2)
    with zipfile.ZipFile(path) as archive:
        return verify({item: archive.read(item) for item in archive.namelist()}, name, b64decode(encoded)[1:])


if __name__ == "__main__":
    print("Verified a log of", verify_zip(*sys.argv[1:])[0], "leaves.")
