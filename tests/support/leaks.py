"""Looks for secrets in files, in each spelling that a careless program might have used."""

import base64


def spellings(secret):
    if isinstance(secret, str):
        return {secret.encode(), secret.encode("utf-16-le"), ascii(secret)[1:-1].encode()}
    texts = secret.hex(), secret.hex().upper(), repr(secret)[2:-1], str(int.from_bytes(secret))
    return {secret, base64.b64encode(secret), *(text.encode() for text in texts)}


def files_holding(folder, *secrets):
    """Only once nothing in this process has the folder's databases open."""
    wanted = {spelling for secret in secrets for spelling in spellings(secret)}
    contents = ((file, file.read_bytes()) for file in folder.rglob("*") if file.is_file())
    return [file.name for file, content in contents if any(one in content for one in wanted)]
