// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Policies} from "../../src/Policies.sol";
import {Target, Verdict} from "../../src/Types.sol";
import {Inviting} from "./Inviting.sol";
import {Program as P} from "./Program.sol";
import {vm} from "./Vm.sol";

/// Procedures, and the requests that follow them.
abstract contract Approving is Inviting {
    bytes4 internal constant FIRST = bytes4(keccak256("Instructor"));
    bytes4 internal constant SECOND = bytes4(keccak256("Dean"));
    uint32 internal constant TIME_LIMIT = 7 days;

    Member internal ian;
    Member internal dora;

    /// The library now wants an instructor's approval, and then a dean's. Ian and Dora are those.
    function _requireApprovals() internal {
        _publish(WEST, _guarded("library", _twoSteps(TIME_LIMIT)));
        ian = _enroll(SOUTH, "ian", _role("instructor"));
        dora = _enroll(WEST, "dora", _role("dean"));
    }

    function _twoSteps(uint32 limit) internal pure returns (bytes memory) {
        return _procedure(
            limit,
            bytes.concat(_move(0, 1, FIRST), _move(1, 2, SECOND)),
            bytes.concat(P.permit(P.holds(ROLE, "instructor")), P.permit(P.holds(ROLE, "dean")))
        );
    }

    /// `length` approvals in a row, each named {FIRST} and open to whoever meets `condition`.
    function _inARow(uint8 length, bytes memory condition) internal pure returns (bytes memory) {
        bytes memory moves;
        for (uint8 i; i < length; ++i) {
            moves = bytes.concat(moves, _move(i, i + 1, FIRST));
        }
        return _procedure(TIME_LIMIT, moves, P.repeat(P.permit(condition), length));
    }

    function _procedure(uint32 limit, bytes memory moves, bytes memory rules)
        internal
        pure
        returns (bytes memory)
    {
        return abi.encodePacked(limit, uint8(moves.length / 6), moves, P.of_(rules));
    }

    function _move(uint8 from, uint8 to, bytes4 step) internal pure returns (bytes memory) {
        return abi.encodePacked(from, to, step);
    }

    /// A service for researchers that follows `procedure`.
    function _guarded(string memory id, bytes memory procedure)
        internal
        pure
        returns (Policies.Offer memory offer)
    {
        offer = _library();
        (offer.id, offer.procedure) = (id, procedure);
    }

    function _targets(Target memory target) internal pure returns (Target[] memory targets) {
        targets = new Target[](1);
        targets[0] = target;
    }

    function _tryApply(Member memory member, Target[] memory targets)
        internal
        returns (Verdict, uint40)
    {
        vm.prank(member.key);
        return approvals.ask(member.person, member.record, targets, "");
    }

    function _apply(Member memory member, Target[] memory targets) internal returns (uint40) {
        (Verdict verdict, uint40 id) = _tryApply(member, targets);
        _expect(verdict, Verdict.Allowed);
        return id;
    }

    function _apply(Member memory member) internal returns (uint40) {
        return _apply(member, _targets(_reading()));
    }

    function _answer(Member memory member, uint40 id, bytes4 step, bool approve)
        internal
        returns (Verdict)
    {
        vm.prank(member.key);
        return approvals.answer(id, step, approve, member.person, member.record, "");
    }

    function _agree(Member memory member, uint40 id, bytes4 step) internal {
        _expect(_answer(member, id, step, true), Verdict.Allowed);
    }

    /// A request to read in the library, with both its approvals.
    function _approved(Member memory member) internal returns (uint40 id) {
        id = _apply(member);
        _agree(ian, id, FIRST);
        _agree(dora, id, SECOND);
    }

    function _spend(Member memory member, uint40 id, Target memory target)
        internal
        returns (Verdict verdict)
    {
        vm.prank(member.key);
        (verdict,) = tokens.requestApproved(member.person, target, member.record, "", id);
    }

    function _spend(Member memory member, uint40 id) internal returns (Verdict) {
        return _spend(member, id, _reading());
    }

    function _approvedToken(Member memory member) internal returns (uint40) {
        _expect(_spend(member, _approved(member)), Verdict.Allowed);
        return tokens.nextToken() - 1;
    }
}
