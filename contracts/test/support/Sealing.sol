// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../../src/Attributes.sol";
import {Organizations} from "../../src/Organizations.sol";
import {Seals} from "../../src/Seals.sol";
import {orgOfPerson} from "../../src/Types.sol";
import {Atoms} from "../../src/lib/Atoms.sol";
import {Ops} from "../../src/lib/Ops.sol";
import {Encode} from "./Encode.sol";
import {Inviting} from "./Inviting.sol";
import {Program as P} from "./Program.sol";
import {vm} from "./Vm.sol";

/// A sealed attribute, and the statements that managers sign about it.
abstract contract Sealing is Inviting {
    uint8 internal constant GRADE = 10;
    bytes30 internal constant SEAL = bytes30(keccak256("a grade and its salt"));
    bytes32 internal constant AUDIT_KEY = keccak256("an audit key");

    /// Defines the grade, and gives each organization an audit key and a manager who can sign.
    function _sealGrades() internal {
        _federationDoes(_gradeDefinition());
        for (uint16 org = NORTH; org <= WEST; ++org) {
            _orgDoes(org, abi.encodeCall(Organizations.setManager, (org, _signerOf(org), true)));
            vm.prank(address(uint160(org) << 12 | 1));
            seals.setAuditKey(org, AUDIT_KEY);
        }
    }

    function _gradeDefinition() internal pure returns (bytes memory) {
        return abi.encodeCall(
            Attributes.defineAttribute, (_definition("grade", Atoms.SEALED | Atoms.INTEGER), 0)
        );
    }

    function _secretOf(uint16 org) internal pure returns (uint256) {
        return 0x5160 + uint256(org);
    }

    function _signerOf(uint16 org) internal pure returns (address) {
        return vm.addr(_secretOf(org));
    }

    function _graded(string memory role, bytes30 seal) internal pure returns (bytes memory) {
        return bytes.concat(_role(role), Encode.entry(GRADE, abi.encodePacked(uint8(30), seal)));
    }

    function _gradeAtLeast(int256 least) internal pure returns (bytes memory) {
        bytes memory test = P.op(Ops.LESS_OR_EQUAL, P.number(Atoms.INTEGER, least), P.value(GRADE));
        return P.op(Ops.SEALED, P.op(GRADE), Encode.span(test));
    }

    /// The first statement to West that the member's grade is at least 5.
    function _statement(Member memory member) internal view returns (Seals.Statement memory made) {
        (, made.version,,,) = directory.people(member.person);
        (made.person, made.seal, made.provider) = (member.person, SEAL, WEST);
        (made.condition, made.holds, made.serial) = (keccak256(_gradeAtLeast(5)), true, 1);
        (made.deadline, made.auditKey, made.envelope) = (_deadline(), AUDIT_KEY, "for West alone");
    }

    function _digestOf(Seals.Statement memory s, address verifier) internal view returns (bytes32) {
        bytes32 kind = keccak256(
            "Statement(uint112 person,uint32 version,bytes30 seal,uint16 provider,bytes32 condition,bool holds,uint32 serial,uint40 deadline,bytes32 auditKey,bytes envelope)"
        );
        bytes memory fields = bytes.concat(
            abi.encode(kind, s.person, s.version, s.seal, s.provider, s.condition),
            abi.encode(s.holds, s.serial, s.deadline, s.auditKey, keccak256(s.envelope))
        );
        return keccak256(
            abi.encodePacked(hex"1901", _domain("Foedus Seals", verifier), keccak256(fields))
        );
    }

    function _signature(uint256 secret, bytes32 digest) internal pure returns (bytes memory) {
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(secret, digest);
        return abi.encodePacked(r, s, v);
    }

    function _signedBy(uint16 org, Seals.Statement memory statement)
        internal
        view
        returns (Seals.Signed[] memory batch)
    {
        bytes memory signature = _signature(_secretOf(org), _digestOf(statement, address(seals)));
        batch = new Seals.Signed[](1);
        batch[0] = Seals.Signed(statement, _signerOf(org), signature);
    }

    function _signed(Seals.Statement memory statement)
        internal
        view
        returns (Seals.Signed[] memory)
    {
        return _signedBy(orgOfPerson(statement.person), statement);
    }

    function _lodge(Seals.Statement memory statement) internal {
        seals.lodge(_signed(statement));
    }

    function _expectUnlodged(Seals.Signed[] memory batch, bytes4 reason) internal {
        vm.expectRevert(_error(reason, batch[batch.length - 1].statement.person));
        seals.lodge(batch);
    }

    function _reportCall(Seals.Statement memory s) internal pure returns (bytes memory) {
        return abi.encodeCall(Seals.report, (s.person, s.seal, s.provider, s.condition, s.serial));
    }

    function _report(address owner, Seals.Statement memory s) internal {
        vm.prank(owner);
        seals.report(s.person, s.seal, s.provider, s.condition, s.serial);
    }
}
