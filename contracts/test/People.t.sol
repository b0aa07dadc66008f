// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Directory} from "../src/Directory.sol";
import {Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Federation} from "./support/Federation.sol";
import {vm} from "./support/Vm.sol";

/// Enrolling, changing, suspending and revoking people, and replacing their keys.
contract PeopleTest is Federation {
    address private constant NEW_KEY = address(0xa11ce);

    function test_enrollingPublishesTheRecordAndKeepsACommitment() public {
        Member memory dee = _member(NORTH, _letters(200), _role("student"));
        vm.expectEmit(address(directory));
        emit Directory.PersonEnrolled(dee.person, NORTH_MANAGER, dee.key, 30_000, dee.record);
        _enroll(dee, 30_000);
        (bool ok, bytes memory stored) =
            address(directory).staticcall(abi.encodeCall(directory.people, (dee.person)));
        bytes23 commitment = bytes23(keccak256(abi.encode(dee.key, keccak256(dee.record))));
        vm.assertTrue(ok);
        vm.assertEq(stored, abi.encode(commitment, 1, 30_000, Directory.State.Enrolled, true));
        _expect(directory.authenticatePerson(dee.person, dee.key, dee.record), Verdict.Allowed);
    }

    function test_anIdIsEnrolledOnce() public {
        vm.expectRevert(_error(Directory.AlreadyEnrolled.selector, ann.person));
        _enroll(ann, 0);
        _suspend(ann);
        vm.expectRevert(_error(Directory.AlreadyEnrolled.selector, ann.person));
        _enroll(ann, 0);
    }

    function test_idsAndRecordsAreBounded() public {
        vm.expectRevert(_error(Atoms.Malformed.selector));
        _enroll(NORTH, "", "");
        vm.expectRevert(_error(Atoms.Malformed.selector));
        _enroll(NORTH, _letters(201), "");
        vm.expectRevert(_error(Versioned.BadLength.selector, 16_385, 16_384));
        _enroll(NORTH, "dee", _role(_letters(16_375)));
        _enroll(NORTH, "dee", _role(_letters(16_374)));
    }

    function testFuzz_aTruncatedRecordIsRefused(uint8 length) public {
        Member memory dee = _member(NORTH, "dee", _role(_letters(40)));
        bytes memory record = dee.record;
        uint256 kept = length % record.length;
        // Ten bytes are a whole record without attributes.
        if (kept == 10) kept = 11;
        assembly ("memory-safe") {
            mstore(record, kept)
        }
        vm.expectRevert(_error(Atoms.Malformed.selector));
        _enroll(dee, 0);
    }

    function test_updatingReplacesTheRecordAndTheEndDate() public {
        Member memory promoted = _member(SOUTH, "bob", _role("researcher"));
        vm.expectEmit(address(directory));
        emit Directory.PersonUpdated(bob.person, SOUTH_MANAGER, 30_000, promoted.record);
        directory.update(_asManagerOf(bob), _change(bob, 30_000, promoted.record));
        _expect(_ask(bob), Verdict.NotRecognized);
        _expect(_ask(promoted), Verdict.Allowed);
        vm.warp(30_001 days);
        _expect(_ask(promoted), Verdict.MembershipEnded);
    }

    function test_anUpdateKeepsTheId() public {
        vm.expectRevert(_error(Directory.ForeignRecord.selector, ann.person));
        directory.update(_asManagerOf(ann), _change(ann, 0, cat.record));
    }

    function test_aChangeFailsIfSomeoneElseCameFirst() public {
        Member memory seen = ann;
        _update(ann, _role("dean"));
        bytes memory changed = _error(Directory.PersonChanged.selector, ann.person);
        vm.expectRevert(changed);
        directory.update(_asManagerOf(seen), _change(seen, 0, seen.record));
        vm.expectRevert(changed);
        _revoke(seen);
        vm.expectRevert(changed);
        _setKey(seen, NEW_KEY);
    }

    function test_revokingMustNameTheRealKeySoThatItIsBarred() public {
        Member memory disguised = ann;
        disguised.key = OUTSIDER;
        vm.expectRevert(_error(Directory.PersonChanged.selector, ann.person));
        _revoke(disguised);
    }

    function test_membershipLastsThroughItsLastDay() public {
        Member memory dee = _member(NORTH, "dee", _role("researcher"));
        uint24 today = uint24(START / 1 days);
        _enroll(dee, today);
        uint40 token = _issue(dee);
        vm.warp((uint256(today) + 1) * 1 days - 1);
        _expect(_use(dee, token), Verdict.Allowed);
        vm.warp(block.timestamp + 1);
        _expect(_use(dee, token), Verdict.MembershipEnded);
    }

    function test_suspendingStopsTokensUntilReinstatedAndRefreshed() public {
        uint40 token = _issue(ann);
        vm.expectEmit(address(directory));
        emit Directory.PersonSuspended(ann.person, NORTH_MANAGER);
        _suspend(ann);
        _expect(_ask(ann), Verdict.PersonSuspended);
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.PersonSuspended);
        vm.expectEmit(address(directory));
        emit Directory.PersonReinstated(ann.person, NORTH_MANAGER);
        _reinstate(ann);
        _expect(_use(ann, token), Verdict.TokenStale);
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.Allowed);
    }

    function test_eachChangeNeedsItsState() public {
        vm.expectRevert(_wrongState(ann, Directory.State.Enrolled));
        _reinstate(ann);
        Member memory nobody = _member(NORTH, "nobody", "");
        vm.expectRevert(_wrongState(nobody, Directory.State.Unknown));
        _revoke(nobody);
        (Verdict verdict,) = directory.personStanding(nobody.person, nobody.key, START);
        _expect(verdict, Verdict.NotRecognized);

        _suspend(ann);
        vm.expectEmit(address(directory));
        emit Directory.PersonRevoked(ann.person, NORTH_MANAGER);
        _revoke(ann);
        bytes memory revoked = _wrongState(ann, Directory.State.Revoked);
        vm.expectRevert(revoked);
        _reinstate(ann);
        vm.expectRevert(revoked);
        _suspend(ann);
        vm.expectRevert(revoked);
        _setKey(ann, NEW_KEY);
        vm.expectRevert(revoked);
        directory.update(_asManagerOf(ann), _change(ann, 0, ann.record));
    }

    function test_replacingAKeyEndsWhatTheOldOneHeld() public {
        uint40 token = _issue(ann);
        vm.expectRevert(_error(Directory.BadKey.selector, ann.key));
        _setKey(ann, ann.key);
        vm.expectEmit(address(directory));
        emit Directory.KeySet(ann.person, NORTH_MANAGER, NEW_KEY);
        _setKey(ann, NEW_KEY);
        vm.assertTrue(directory.isBarred(NORTH, ann.key));
        _expect(_use(ann, token), Verdict.KeyRevoked);
        _expect(_ask(ann), Verdict.NotRecognized);
        ann.key = NEW_KEY;
        _expect(_ask(ann), Verdict.Allowed);
    }

    function test_aBarredKeyIsBarredForEveryoneWhoSharesIt() public {
        Member memory twin = _member(NORTH, "twin", _role("researcher"));
        twin.key = ann.key;
        _enroll(twin, 0);
        uint40 token = _issue(twin);
        _revoke(ann);
        _expect(_use(twin, token), Verdict.KeyRevoked);
        _expect(_ask(twin), Verdict.KeyRevoked);
    }

    function _wrongState(Member memory member, Directory.State state)
        private
        pure
        returns (bytes memory)
    {
        return _error(Directory.WrongState.selector, member.person, uint8(state));
    }
}
