// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Directory} from "../../src/Directory.sol";
import {Federation} from "./Federation.sol";
import {vm} from "./Vm.sol";

/// Invitations and the signatures that claim them.
abstract contract Inviting is Federation {
    uint256 internal constant SECRET = 0x5ec2e7;
    address internal constant NEW_KEY = address(0xa11ce);

    function _invited(uint16 org, string memory id) internal returns (Member memory member) {
        member = _member(org, id, _role("researcher"));
        member.key = address(0);
        _enroll(member, 0);
        _invite(member, SECRET);
    }

    function _invite(Member memory member, uint256 secret) internal {
        Directory.Invitation[] memory batch = _invitation(member, secret);
        directory.invite(_asManagerOf(member), batch);
    }

    function _invitation(Member memory member, uint256 secret)
        internal
        view
        returns (Directory.Invitation[] memory batch)
    {
        batch = new Directory.Invitation[](1);
        batch[0] = Directory.Invitation(member.person, vm.addr(secret), _deadline());
    }

    function _signClaim(uint256 secret, uint112 person, address key)
        internal
        view
        returns (bytes memory)
    {
        return _signClaim(secret, person, key, address(directory));
    }

    function _signClaim(uint256 secret, uint112 person, address key, address verifier)
        internal
        view
        returns (bytes memory)
    {
        bytes32 digest = keccak256(
            abi.encodePacked(
                hex"1901", _domain("Foedus Directory", verifier), _claimHash(person, key)
            )
        );
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(secret, digest);
        return abi.encodePacked(r, s, v);
    }

    function _claim(Member memory member, address key, bytes memory signature) internal {
        vm.prank(key);
        directory.claim(member.person, keccak256(member.record), signature);
    }

    function _expectBadInvitation(Member memory member, address key, bytes memory signature)
        internal
    {
        vm.expectRevert(_error(Directory.BadInvitation.selector, member.person));
        _claim(member, key, signature);
    }

    function _claimHash(uint112 person, address key) private view returns (bytes32) {
        (, uint32 version,,,) = directory.people(person);
        (, uint40 deadline) = directory.invitations(person);
        bytes32 kind = keccak256("Claim(uint112 person,uint32 version,address key,uint40 deadline)");
        return keccak256(abi.encode(kind, person, version, key, deadline));
    }

    function _domain(bytes memory name, address verifier) internal view returns (bytes32) {
        bytes32 kind = keccak256(
            "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
        );
        return keccak256(abi.encode(kind, keccak256(name), keccak256("1"), block.chainid, verifier));
    }
}
