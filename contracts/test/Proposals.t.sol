// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Charter} from "../src/Charter.sol";
import {Directory} from "../src/Directory.sol";
import {Governed} from "../src/Governed.sol";
import {Organizations} from "../src/Organizations.sol";
import {Policies} from "../src/Policies.sol";
import {FEDERATION} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Federation} from "./support/Federation.sol";
import {vm} from "./support/Vm.sol";

/// The life of a proposal: scope, votes, deadline and delay.
contract ProposalsTest is Federation {
    // One change for the federation and one for North
    bytes[] private raise;
    bytes[] private appoint;

    function setUp() public override {
        super.setUp();
        raise.push(abi.encodeCall(Organizations.setQuorum, (3)));
        appoint.push(abi.encodeCall(Organizations.setManager, (NORTH, OUTSIDER, true)));
    }

    function test_proposingPublishesTheCallsAndApproves() public {
        uint32 id = charter.proposalCount() + 1;
        vm.expectEmit(address(charter));
        emit Charter.Proposed(id, NORTH, NORTH_1, NORTH, _deadline(), "Cover", appoint);
        vm.expectEmit(address(charter));
        emit Charter.Voted(id, NORTH, NORTH_1, Charter.Stance.Approve);
        vm.prank(NORTH_1);
        vm.assertEq(charter.propose(NORTH, appoint, _deadline(), "Cover"), id);
        _expectStage(id, Charter.Stage.Open);
    }

    function test_theLastApprovalClosesAndThenAppliesItOnce() public {
        uint32 id = _propose(NORTH_1, appoint);
        vm.expectEmit(address(charter));
        emit Charter.ProposalClosed(id, NORTH_2, Charter.Stage.Applied);
        vm.expectEmit(address(charter));
        emit Organizations.ManagerSet(NORTH, OUTSIDER, true);
        _approve(NORTH_2, id, appoint);
        vm.expectRevert(_error(Charter.ProposalNotOpen.selector, id, uint8(Charter.Stage.Applied)));
        charter.execute(id, appoint);
    }

    function test_withNoDelayNothingIsScheduled() public {
        vm.recordLogs();
        _federationDoes(abi.encodeCall(Organizations.setQuorum, (3)));
        // Proposed, two votes, closed, and the quorum set
        vm.assertEq(vm.getRecordedLogs().length, 5);
    }

    function test_anUnknownProposalIsNotOpen() public {
        vm.expectRevert(_error(Charter.ProposalNotOpen.selector, 99, uint8(Charter.Stage.Unknown)));
        charter.execute(99, appoint);
    }

    function test_callsComeFromTheMenu() public {
        vm.expectRevert(
            abi.encodeWithSelector(Charter.UnknownCall.selector, Directory.noteActivity.selector)
        );
        _orgDoes(SOUTH, abi.encodeCall(Directory.noteActivity, (SOUTH, true)));
        vm.expectRevert(abi.encodeWithSelector(Charter.UnknownCall.selector, bytes4(0)));
        _propose(NORTH_1, _two(appoint[0], ""));
    }

    function test_callsShareOneScope() public {
        vm.expectRevert(_error(Charter.MixedScopes.selector, NORTH, FEDERATION));
        _propose(NORTH_1, _two(appoint[0], raise[0]));
        // Organization 0 must not pass for the federation, nor a wider number for North.
        vm.expectRevert(_error(Charter.MixedScopes.selector, FEDERATION, FEDERATION));
        _propose(NORTH_1, _two(raise[0], abi.encodeCall(Organizations.resign, (0))));
        vm.expectRevert(_error(Charter.MixedScopes.selector, NORTH, 0x10001));
        _propose(NORTH_1, _one(abi.encodeWithSelector(Organizations.resign.selector, 0x10001)));
    }

    function test_callsAndNoteAreBounded() public {
        vm.expectRevert(_error(Versioned.BadLength.selector, 0, 256));
        _propose(NORTH_1, new bytes[](0));
        bytes[] memory calls = new bytes[](257);
        calls[0] = appoint[0];
        vm.expectRevert(_error(Versioned.BadLength.selector, 257, 256));
        _propose(NORTH_1, calls);
        vm.expectRevert(_error(Versioned.BadLength.selector, 1001, 1000));
        vm.prank(NORTH_1);
        charter.propose(NORTH, appoint, _deadline(), _letters(1001));
    }

    function test_approvingOrApplyingNamesTheSameCalls() public {
        uint32 id = _propose(NORTH_1, appoint);
        vm.expectRevert(_error(Charter.WrongCalls.selector, id));
        _approve(NORTH_2, id, raise);
        vm.expectRevert(_error(Charter.WrongCalls.selector, id));
        charter.execute(id, raise);
    }

    function test_onlyItsOwnOwnersVoteOnAnOrganizationsChange() public {
        uint32 id = _propose(NORTH_1, appoint);
        vm.expectRevert(_error(Charter.NoVote.selector, id, SOUTH));
        _approve(SOUTH_1, id, appoint);
    }

    function test_anOwnerVotesOnceAndAnOrganizationCountsOnce() public {
        uint32 id = _propose(NORTH_1, raise);
        vm.expectRevert(_error(Charter.VoteUnchanged.selector, id));
        _approve(NORTH_1, id, raise);
        _approve(NORTH_2, id, raise);
        _approve(NORTH_3, id, raise);
        _expectStage(id, Charter.Stage.Open);
    }

    function test_itIsRejectedOnceItsOwnersApprovalsAreOutOfReach() public {
        uint32 id = _propose(NORTH_1, appoint);
        _reject(NORTH_2, id);
        _expectStage(id, Charter.Stage.Open);
        vm.expectEmit(address(charter));
        emit Charter.ProposalClosed(id, NORTH_3, Charter.Stage.Rejected);
        _reject(NORTH_3, id);
    }

    function test_itIsRejectedOnceTheQuorumIsOutOfReach() public {
        uint32 id = _propose(SOUTH_1, raise);
        _reject(WEST_1, id);
        _reject(NORTH_1, id);
        _expectStage(id, Charter.Stage.Open);
        _reject(NORTH_2, id);
        _expectStage(id, Charter.Stage.Rejected);
    }

    function test_aRetractedVoteCountsNeitherWay() public {
        uint32 id = _propose(NORTH_1, appoint);
        vm.expectEmit(address(charter));
        emit Charter.Voted(id, NORTH, NORTH_1, Charter.Stance.None);
        _retract(NORTH_1, id);
        _reject(NORTH_2, id);
        _retract(NORTH_2, id);
        _reject(NORTH_1, id);
        _approve(NORTH_3, id, appoint);
        _expectStage(id, Charter.Stage.Open);
        _approve(NORTH_2, id, appoint);
        _expectStage(id, Charter.Stage.Applied);
    }

    function test_theProposerWithdrawsItOnlyWhileAnOwner() public {
        uint32 first = _propose(NORTH_3, appoint);
        uint32 second = _propose(NORTH_3, appoint);
        vm.prank(NORTH_3);
        charter.withdraw(first);
        _expectStage(first, Charter.Stage.Withdrawn);
        _orgDoes(NORTH, abi.encodeCall(Organizations.setOwner, (NORTH, NORTH_3, false)));
        vm.expectRevert(_error(Charter.NotProposer.selector, second, NORTH_3));
        vm.prank(NORTH_3);
        charter.withdraw(second);
    }

    function test_theDeadlineLiesAfterTheDelayAndWithinAYear() public {
        _delayBy(1 days);
        uint40[2] memory bad = [START + 1 days, START + 366 days + 1];
        for (uint256 i; i < 2; ++i) {
            vm.expectRevert(_error(Charter.BadDeadline.selector, bad[i]));
            vm.prank(NORTH_1);
            charter.propose(NORTH, appoint, bad[i], "");
            vm.prank(NORTH_1);
            charter.propose(NORTH, appoint, i == 0 ? bad[i] + 1 : bad[i] - 1, "");
        }
    }

    function test_itExpiresAfterItsDeadline() public {
        uint40 deadline = _deadline();
        uint32 id = _propose(NORTH_1, appoint);
        vm.warp(deadline + 1);
        vm.expectRevert(_error(Charter.ProposalExpired.selector, id, deadline));
        _approve(NORTH_2, id, appoint);
        vm.warp(deadline);
        _approve(NORTH_2, id, appoint);
    }

    function test_loweringAThresholdLetsAnyoneApplyWhatNowMeetsIt() public {
        uint32 id = _propose(NORTH_3, appoint);
        _orgDoes(NORTH, abi.encodeCall(Organizations.setApprovals, (NORTH, 1)));
        (bool approved, bool defeated) = charter.tally(id);
        vm.assertTrue(approved && !defeated);
        charter.execute(id, appoint);
        vm.assertTrue(charter.isManager(NORTH, OUTSIDER));
    }

    function test_anApprovedProposalWaitsOutTheDelay() public {
        _delayBy(1 days);
        uint32 id = _propose(NORTH_1, appoint);
        vm.expectEmit(address(charter));
        emit Charter.ProposalScheduled(id, NORTH_2, START + 1 days);
        _approve(NORTH_2, id, appoint);
        vm.warp(START + 1 days - 1);
        _approve(NORTH_3, id, appoint);
        vm.expectRevert(_error(Charter.NotReady.selector, id, START + 1 days));
        charter.execute(id, appoint);
        vm.warp(START + 1 days);
        charter.execute(id, appoint);
        _expectStage(id, Charter.Stage.Applied);
    }

    function test_retractingDuringTheDelayStartsItAfresh() public {
        uint32 id = _scheduled();
        vm.warp(START + 1 days);
        vm.expectEmit(address(charter));
        emit Charter.ProposalScheduled(id, NORTH_2, 0);
        _retract(NORTH_2, id);
        _approve(NORTH_2, id, appoint);
        vm.expectRevert(_error(Charter.NotReady.selector, id, START + 2 days));
        charter.execute(id, appoint);
    }

    function test_approvalsThatLapseWithARoleLeaveNoWaitToInherit() public {
        uint32 id = _scheduled();
        _removeSecondOwner();
        vm.expectRevert(_error(Charter.NotApproved.selector, id));
        charter.execute(id, appoint);
        _approve(NORTH_3, id, appoint);
        vm.expectRevert(_error(Charter.NotReady.selector, id, START + 2 days));
        charter.execute(id, appoint);
    }

    function test_aLateApprovalHasAWeekAfterItsDelay() public {
        (uint32 id, uint40 deadline) = _approvedAtTheDeadline();
        vm.warp(deadline + 8 days + 1);
        vm.expectRevert(_error(Charter.ProposalExpired.selector, id, deadline + 8 days));
        charter.execute(id, appoint);
        vm.warp(deadline + 8 days);
        charter.execute(id, appoint);
    }

    function test_retractingAndApprovingCannotKeepItOpenPastItsDeadline() public {
        (uint32 id, uint40 deadline) = _approvedAtTheDeadline();
        vm.warp(deadline + 1);
        _retract(NORTH_2, id);
        vm.expectRevert(_error(Charter.ProposalExpired.selector, id, deadline));
        _approve(NORTH_2, id, appoint);
    }

    function test_approvalsThatLapseAfterTheDeadlineCannotBeReplaced() public {
        (uint32 id, uint40 deadline) = _approvedAtTheDeadline();
        _removeSecondOwner();
        vm.expectRevert(_error(Charter.ProposalExpired.selector, id, deadline));
        _approve(NORTH_3, id, appoint);
    }

    function test_onlyWithdrawingAServiceSkipsTheDelay() public {
        _delayBy(1 days);
        bytes memory withdrawal = abi.encodeCall(Policies.withdrawService, (WEST, LIBRARY));
        bytes memory rider = abi.encodeCall(Organizations.setManager, (WEST, OUTSIDER, true));
        _expectStage(_propose(WEST_1, _two(rider, withdrawal)), Charter.Stage.Open);
        _expectStage(_propose(WEST_1, _one(withdrawal)), Charter.Stage.Applied);
    }

    function test_theDelayIsBounded() public {
        _expectUnfit(
            abi.encodeCall(Charter.setDelay, (30 days + 1)),
            _error(Charter.DelayTooLong.selector, 30 days)
        );
        bytes[] memory calls = _one(abi.encodeCall(Charter.setDelay, (30 days)));
        uint32 id = _propose(SOUTH_1, calls);
        vm.expectEmit(address(charter));
        emit Charter.DelaySet(30 days);
        _approve(WEST_1, id, calls);
    }

    function test_anExpelledOrganizationsWaitingProposalCannotApply() public {
        uint32 id = _scheduled();
        bytes memory expulsion = abi.encodeCall(Organizations.expel, (NORTH));
        _federationDoes(expulsion);
        vm.warp(START + 1 days);
        charter.execute(id + 1, _one(expulsion));
        vm.expectRevert(_error(Charter.NotApproved.selector, id));
        charter.execute(id, appoint);
    }

    function test_aChangeToASupersededVersionCannotApply() public {
        _publish(NORTH, _library());
        bytes[] memory calls = _one(_offerCall(NORTH, _library()));
        uint32 id = _propose(NORTH_3, calls);
        _publish(NORTH, _library());
        vm.expectRevert(_error(Governed.Superseded.selector, 1, 2));
        _approve(NORTH_1, id, calls);
    }

    function test_aRehearsalChangesNothing() public {
        _expectUnfit(raise[0], _error(Charter.Rehearsed.selector));
        vm.assertEq(charter.quorum(), 2);
    }

    function _delayBy(uint32 delay) private {
        _federationDoes(abi.encodeCall(Charter.setDelay, (delay)));
    }

    function _scheduled() private returns (uint32 id) {
        _delayBy(1 days);
        id = _propose(NORTH_1, appoint);
        _approve(NORTH_2, id, appoint);
    }

    function _approvedAtTheDeadline() private returns (uint32 id, uint40 deadline) {
        _delayBy(1 days);
        deadline = _deadline();
        id = _propose(NORTH_1, appoint);
        vm.warp(deadline);
        _approve(NORTH_2, id, appoint);
    }

    /// Takes a day, which is the delay.
    function _removeSecondOwner() private {
        bytes memory removal = abi.encodeCall(Organizations.setOwner, (NORTH, NORTH_2, false));
        _orgDoes(NORTH, removal);
        vm.warp(block.timestamp + 1 days);
        charter.execute(charter.proposalCount(), _one(removal));
    }

    function _reject(address owner, uint32 id) private {
        vm.prank(owner);
        charter.reject(id, _orgOf(owner));
    }

    function _retract(address owner, uint32 id) private {
        vm.prank(owner);
        charter.retract(id, _orgOf(owner));
    }

    function _expectStage(uint32 id, Charter.Stage expected) private view {
        (, Charter.Stage stage,,,,,,) = charter.proposals(id);
        vm.assertEq(uint256(stage), uint256(expected), "stage");
    }
}
