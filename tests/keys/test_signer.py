import pytest
from eth_account import Account
from eth_account.messages import encode_typed_data
from eth_utils import keccak

from foedus.keys.signer import Signer, address_of, new_secret, sign_typed_data
from foedus.model.errors import InputError


def test_a_signed_transaction_is_from_the_signer_and_named_by_its_hash():
    signer = Signer("ana", new_secret())
    signed = signer.sign_transaction(
        {"chainId": 1, "nonce": 0, "gas": 60_000, "gasPrice": 0, "to": None, "data": b"\0"}
    )
    assert Account.recover_transaction(signed.raw) == signer.address
    assert signed.hash == "0x" + keccak(signed.raw).hex()


def test_a_signer_shows_its_name_and_address_and_nothing_else():
    signer = Signer("ana", (1).to_bytes(32))
    assert repr(signer) == "Signer('ana', 0x7E5F4552091A69125d5DfCb7b8C2659029395Bdf)"


def test_typed_data_recovers_to_the_signer_on_its_own_chain_only():
    secret, types = new_secret(), {"Claim": [{"name": "key", "type": "address"}]}
    message = {"key": "0x" + "11" * 20}
    signature = sign_typed_data(secret, {"name": "Foedus", "chainId": 1}, types, message)

    def recovered(chain_id):
        data = encode_typed_data({"name": "Foedus", "chainId": chain_id}, types, message)
        return Account.recover_message(data, signature=signature)

    assert (len(signature), signature[-1] in (27, 28)) == (65, True)
    assert recovered(1) == address_of(secret) != recovered(2)


@pytest.mark.parametrize("secret", [b"", b"\1" * 31, bytes(32), b"\xff" * 32])
def test_a_secret_outside_the_curve_is_refused(secret):
    with pytest.raises(InputError):
        address_of(secret)
