"""One-time invitations, with which a person attaches a key of their own to their enrollment."""

from eth_hash.auto import keccak

from foedus.chain.abi import call
from foedus.keys.signer import address_of, new_secret, sign_typed_data
from foedus.model.errors import InputError, NotPermittedError
from foedus.model.links import Invitation, Link
from foedus.model.times import DAY, local_time
from foedus.operations.federation import Federation, Snapshot
from foedus.operations.home import KeyInfo
from foedus.operations.people import managed, require_free_key
from foedus.operations.writes import Intent, Write, nothing, prepare

DEFAULT_VALIDITY = 14 * DAY
MAX_VALIDITY = 366 * DAY
_CLAIM = {
    "Claim": [
        {"name": "person", "type": "uint112"},
        {"name": "version", "type": "uint32"},
        {"name": "key", "type": "address"},
        {"name": "deadline", "type": "uint40"},
    ]
}


async def invite(
    federation: Federation, key: KeyInfo, reference: str, valid_for: int = DEFAULT_VALIDITY
) -> Write[Link]:
    """The link holds the only copy of the secret. A new invitation ends the one before."""

    def intend(snapshot: Snapshot) -> Intent[Link]:
        person = managed(snapshot, key, reference)
        if person.key:
            raise NotPermittedError(
                f"{person.title} already has a key. If it is lost, remove it first."
            )
        if not 0 < valid_for <= MAX_VALIDITY:
            raise InputError("An invitation can last for up to a year.", field="valid_for")
        secret, deadline = new_secret(), federation.now() + valid_for
        org = snapshot.charter.organization(person.org)
        return Intent(
            f"Invite {person.full_title}",
            [
                call(
                    "Directory",
                    "invite",
                    org.number,
                    [(person.number, address_of(secret), deadline)],
                )
            ],
            lambda *_: federation.invitation_link(person.reference, secret),
            [
                f"The invitation works once, until {local_time(deadline)}.",
                "Whoever has its link can take this person's place, so send it to them alone.",
            ],
        )

    return await prepare(federation, key, intend)


async def claim(federation: Federation, key: KeyInfo, invitation: Invitation) -> Write[None]:
    def intend(snapshot: Snapshot) -> Intent[None]:
        person = snapshot.person(invitation.person)
        address_of(invitation.secret)  # Refuses a code that is no key, before it is signed with.
        deadline = person.invitation_deadline
        if deadline is None:
            raise NotPermittedError("This invitation has already been used, or was withdrawn.")
        if federation.now() > deadline:
            raise NotPermittedError(
                f"This invitation expired on {local_time(deadline)}. Ask for a new one."
            )
        org = snapshot.charter.organization(person.org)
        require_free_key(snapshot, org, key.address, set())
        domain = {
            "name": "Foedus Directory",
            "version": "1",
            "chainId": federation.known.chain_id,
            "verifyingContract": federation.known.contracts["Directory"],
        }
        message = {
            "person": person.number,
            "version": person.version,
            "key": key.address,
            "deadline": deadline,
        }
        signature = sign_typed_data(invitation.secret, domain, _CLAIM, message)
        return Intent(
            f"Join {org.name} as {person.full_title}",
            [call("Directory", "claim", person.number, keccak(person.record), signature)],
            nothing,
            [f"From now on the key “{key.name}” is how you prove to be this person."],
        )

    return await prepare(federation, key, intend)
