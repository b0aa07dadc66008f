// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Charter} from "../src/Charter.sol";
import {Directory} from "../src/Directory.sol";
import {Organizations} from "../src/Organizations.sol";
import {Policies} from "../src/Policies.sol";
import {Evidence, FEDERATION, Target, Verdict} from "../src/Types.sol";
import {Encode} from "./support/Encode.sol";
import {Inviting} from "./support/Inviting.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// The six guarantees, claim by claim.
contract GuaranteesTest is Inviting {
    // 1. A token never grants what the policy would deny its first holder now.

    function test_guarantee1_aChangeToThePersonMakesTheirTokensAndTheirDelegatesStale() public {
        uint40 token = _issue(ann);
        uint40 child = _give(ann, token, bob);
        _update(ann, _role("student"));
        _expect(_use(ann, token), Verdict.TokenStale);
        _expect(_use(bob, child), Verdict.TokenStale);
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.NoRulePermits);
        _expect(_refresh(bob, child, _evidence(bob, ann)), Verdict.NoRulePermits);
        _expect(_use(bob, child), Verdict.TokenStale);
    }

    function test_guarantee1_aChangeToTheResourceMakesATokenStale() public {
        _setPolicy(P.holds(KIND, "open"));
        _setResource(LIBRARY, _book("atlas", "open"));
        Target memory atlas = Target(LIBRARY, READ, 1);
        uint40 token = _issue(ann, atlas, _book("atlas", "open"));
        _setResource(LIBRARY, _book("atlas", "sealed"));
        _expect(_use(ann, token, atlas, _none()), Verdict.TokenStale);
        Evidence memory evidence = Evidence(_one(ann.record), _book("atlas", "open"));
        _expect(_refresh(ann, token, evidence), Verdict.UnknownResource);
        evidence.resource = _book("atlas", "sealed");
        _expect(_refresh(ann, token, evidence), Verdict.NoRulePermits);
    }

    function test_guarantee1_aChangeToThePolicyMakesATokenStale() public {
        uint40 token = _issue(ann);
        _setPolicy(P.holds(ROLE, "student"));
        _expect(_use(ann, token), Verdict.TokenStale);
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.NoRulePermits);
    }

    function test_guarantee1_aChangeToTheRequirementMakesATokenStale() public {
        uint40 token = _issue(ann);
        _setRequirement(P.has(TRAINED));
        _expect(_use(ann, token), Verdict.TokenStale);
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.RequirementUnmet);
    }

    function test_guarantee1_refreshingJudgesAgainAndKeepsTheId() public {
        uint40 token = _issue(ann);
        Evidence memory outdated = _evidence(ann);
        _update(ann, bytes.concat(_role("researcher"), Encode.textEntry(UNIT, "optics")));
        _expect(_refresh(ann, token, outdated), Verdict.NotRecognized);
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.Allowed);
        _expect(_use(ann, token), Verdict.Allowed);
        vm.assertEq(tokens.nextToken(), token + 1);
    }

    function test_guarantee1_aPolicyThatReadsTheClockHoldsAtTheTimeOfUse() public {
        _setPolicy(P.before(START + 1 hours));
        uint40 token = _issue(ann);
        vm.warp(START + 1 hours - 1);
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.Allowed);
        vm.warp(START + 1 hours);
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.NoRulePermits);
    }

    // 2. Revocation ends every descendant, at once and for good.

    function test_guarantee2_revokingATokenEndsItsDescendantsOnly() public {
        uint40 token = _issue(ann);
        uint40 child = _give(ann, token, bob);
        uint40 grandchild = _give(bob, child, cat);
        uint40 sibling = _give(ann, token, cat);
        vm.prank(ann.key);
        tokens.revoke(child);
        _expect(_use(bob, child), Verdict.TokenRevoked);
        _expect(_use(cat, grandchild), Verdict.TokenRevoked);
        _expect(_use(ann, token), Verdict.Allowed);
        _expect(_use(cat, sibling), Verdict.Allowed);
    }

    function test_guarantee2_revokingAPersonEndsWhatDescendsFromThem() public {
        uint40 token = _issue(ann);
        uint40 grandchild = _give(bob, _give(ann, token, bob), cat);
        _revoke(ann);
        _expect(_use(ann, token), Verdict.PersonRevoked);
        _expect(_use(cat, grandchild), Verdict.PersonRevoked);
    }

    function test_guarantee2_expellingAnOrganizationEndsWhatDescendsFromItsPeople() public {
        uint40 child = _give(ann, _issue(ann), bob);
        _federationDoes(abi.encodeCall(Organizations.expel, (NORTH)));
        _expect(_use(bob, child), Verdict.OrganizationInactive);
    }

    function test_guarantee2_nothingRevivesARevokedToken() public {
        uint40 token = _issue(ann);
        uint40 child = _give(ann, token, bob);
        vm.prank(ann.key);
        tokens.revoke(token);
        _setPolicy(P.boolean(true));
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.TokenRevoked);
        _expect(_refresh(bob, child, _evidence(bob, ann)), Verdict.TokenRevoked);
        _expect(_tryGive(ann, token, cat), Verdict.TokenRevoked);
    }

    function test_guarantee2_enrollingARevokedIdAgainRevivesNoToken() public {
        uint40 token = _issue(ann);
        uint40 child = _give(ann, token, bob);
        _revoke(ann);
        Member memory returned = ann;
        returned.key = NEW_KEY;
        _enroll(returned, 0);
        _expect(_ask(returned), Verdict.Allowed);
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.KeyRevoked);
        _expect(_refresh(returned, token, _evidence(returned)), Verdict.NotHolder);
        _expect(_refresh(bob, child, _evidence(bob, returned)), Verdict.KeyRevoked);
    }

    function test_guarantee2_aRevokedKeyCannotReturnToThatOrganizationByAnyDoor() public {
        _revoke(ann);
        bytes memory barred = _error(Directory.KeyBarred.selector, ann.key);
        vm.expectRevert(barred);
        _enroll(ann, 0);
        vm.expectRevert(barred);
        _setKey(cat, ann.key);
        Member memory dee = _invited(NORTH, "dee");
        bytes memory signature = _signClaim(SECRET, dee.person, ann.key);
        vm.expectRevert(barred);
        _claim(dee, ann.key, signature);
    }

    /// forge-config: default.isolate = true
    function test_guarantee2_revokingCostsTheSameHoweverManyTokensItEnds() public {
        uint256 start = vm.snapshotState();
        uint256[3] memory few = _revocationCosts(1);
        vm.revertToState(start);
        vm.assertEq(abi.encode(_revocationCosts(40)), abi.encode(few));
    }

    // 3. No organization can write another's things, or block them.

    function test_guarantee3_aManagerCannotWriteAnothersPeopleUnderTheirOwnName() public {
        bytes memory foreign = _error(Directory.ForeignRecord.selector, ann.person);
        vm.expectRevert(foreign);
        directory.revoke(_asManagerOf(bob), _handles(ann));
        Directory.Invitation[] memory invitation = _invitation(ann, SECRET);
        vm.expectRevert(foreign);
        directory.invite(_asManagerOf(bob), invitation);
        vm.expectRevert(foreign);
        directory.update(_asManagerOf(bob), _change(ann, 0, bob.record));

        Member memory forged = _member(NORTH, "dee", "");
        uint256 asSouth = uint256(SOUTH) << 96 | uint96(forged.person);
        vm.expectRevert(_error(Directory.ForeignRecord.selector, asSouth));
        directory.enroll(_asManagerOf(bob), _enrollment(forged, 0));
    }

    function test_guarantee3_anOwnerCannotProposeForAnothersServicesOrRoles() public {
        bytes memory mixed = _error(Charter.MixedScopes.selector, SOUTH, WEST);
        bytes memory call = _offerCall(WEST, _library());
        vm.expectRevert(mixed);
        _orgDoes(SOUTH, call);
        vm.expectRevert(mixed);
        _orgDoes(SOUTH, abi.encodeCall(Organizations.setManager, (WEST, OUTSIDER, true)));
        bytes memory foreign = _error(Policies.ForeignService.selector, SOUTH, LIBRARY);
        vm.expectRevert(foreign);
        _orgDoes(SOUTH, abi.encodeCall(Policies.withdrawService, (SOUTH, LIBRARY)));
        vm.expectRevert(foreign);
        _orgDoes(SOUTH, abi.encodeCall(Policies.resumeService, (SOUTH, LIBRARY)));
    }

    function test_guarantee3_notEvenAQuorumCanWriteAnOrganizationsRoles() public {
        bytes[] memory calls = _two(
            abi.encodeCall(Organizations.setQuorum, (2)),
            abi.encodeCall(Organizations.setOwner, (NORTH, OUTSIDER, true))
        );
        vm.expectRevert(_error(Charter.MixedScopes.selector, FEDERATION, NORTH));
        _propose(SOUTH_1, calls);
    }

    function test_guarantee3_takingAnIdOrAKeyFirstBlocksNobody() public {
        Member memory dee = _member(NORTH, "dee", _role("researcher"));
        Member memory squatter = _member(SOUTH, "dee", "");
        squatter.key = dee.key;
        _enroll(squatter, 0);
        _revoke(squatter);
        _enroll(dee, 0);
        _expect(_ask(dee), Verdict.Allowed);

        vm.assertEq(_publish(SOUTH, _library()), uint32(SOUTH) << 16 | 1);
        vm.assertEq(policies.versionOf(LIBRARY), 1);
    }

    // 4. Changes need their approvals, and the approvals stay within reach.

    function test_guarantee4_noChangeWithoutAQuorumOfWholeOrganizations() public {
        bytes[] memory calls = _one(abi.encodeCall(Organizations.setQuorum, (3)));
        uint32 id = _propose(SOUTH_1, calls);
        _approve(NORTH_1, id, calls);
        vm.expectRevert(_error(Charter.NotApproved.selector, id));
        charter.execute(id, calls);
        vm.assertEq(charter.quorum(), 2);
        _approve(NORTH_3, id, calls);
        vm.assertEq(charter.quorum(), 3);
    }

    function test_guarantee4_aRemovedOwnersApprovalIsGoneEvenIfTheyReturn() public {
        bytes[] memory calls =
            _one(abi.encodeCall(Organizations.setManager, (NORTH, OUTSIDER, true)));
        uint32 id = _propose(NORTH_3, calls);
        _orgDoes(NORTH, abi.encodeCall(Organizations.setOwner, (NORTH, NORTH_3, false)));
        _orgDoes(NORTH, abi.encodeCall(Organizations.setOwner, (NORTH, NORTH_3, true)));
        _approve(NORTH_1, id, calls);
        vm.assertFalse(charter.isManager(NORTH, OUTSIDER));
        _approve(NORTH_3, id, calls);
        vm.assertTrue(charter.isManager(NORTH, OUTSIDER));
    }

    function test_guarantee4_aSuspendedOrganizationsApprovalDoesNotCount() public {
        bytes[] memory calls = _one(abi.encodeCall(Charter.setDelay, (5)));
        uint32 id = _propose(NORTH_1, calls);
        _approve(NORTH_2, id, calls);
        _federationDoes(abi.encodeCall(Organizations.suspendOrganization, (NORTH)));
        _approve(SOUTH_1, id, calls);
        vm.assertEq(charter.delay(), 0);
        _approve(WEST_1, id, calls);
        vm.assertEq(charter.delay(), 5);
    }

    function test_guarantee4_theQuorumStaysReachableAsOrganizationsLeave() public {
        _federationDoes(abi.encodeCall(Organizations.setQuorum, (3)));
        _orgDoes(NORTH, abi.encodeCall(Organizations.resign, (NORTH)));
        _orgDoes(SOUTH, abi.encodeCall(Organizations.resign, (SOUTH)));
        vm.assertEq(charter.quorum(), 1);
        vm.expectRevert(_error(Organizations.LastActiveOrganization.selector, WEST));
        _orgDoes(WEST, abi.encodeCall(Organizations.resign, (WEST)));
        _orgDoes(WEST, abi.encodeCall(Charter.setDelay, (5)));
        vm.assertEq(charter.delay(), 5);
    }

    function test_guarantee4_noThresholdCanBeSetOutOfReach() public {
        bytes4 quorum = Organizations.UnreachableQuorum.selector;
        _expectUnfit(abi.encodeCall(Organizations.setQuorum, (4)), _error(quorum, 4, 3));
        _expectUnfit(abi.encodeCall(Organizations.setQuorum, (0)), _error(quorum, 0, 3));
        bytes4 owners = Organizations.UnreachableApprovals.selector;
        _expectUnfit(abi.encodeCall(Organizations.setApprovals, (NORTH, 4)), _error(owners, 4, 3));
        _expectUnfit(abi.encodeCall(Organizations.setApprovals, (NORTH, 0)), _error(owners, 0, 3));
        _expectUnfit(
            abi.encodeCall(Organizations.setOwner, (WEST, WEST_1, false)),
            _error(owners, 1, uint256(0))
        );
    }

    // 5. A signature counts once, for one purpose, on one chain and contract, until its deadline.

    function test_guarantee5_aSignatureCountsOnce() public {
        Member memory dee = _invited(NORTH, "dee");
        bytes memory signature = _signClaim(SECRET, dee.person, NEW_KEY);
        _claim(dee, NEW_KEY, signature);
        _expectBadInvitation(dee, NEW_KEY, signature);

        // Not even for an invitation with the same secret and deadline
        dee.key = NEW_KEY;
        _setKey(dee, address(0));
        _invite(dee, SECRET);
        _expectBadInvitation(dee, NEW_KEY, signature);
    }

    function test_guarantee5_aSignatureCountsForOnePersonAndOneKey() public {
        Member memory dee = _invited(NORTH, "dee");
        Member memory eve = _invited(NORTH, "eve");
        bytes memory signature = _signClaim(SECRET, dee.person, NEW_KEY);
        _expectBadInvitation(eve, NEW_KEY, signature);
        _expectBadInvitation(dee, OUTSIDER, signature);
        _claim(dee, NEW_KEY, signature);
    }

    function test_guarantee5_aSignatureCountsOnOneChain() public {
        Member memory dee = _invited(NORTH, "dee");
        bytes memory signature = _signClaim(SECRET, dee.person, NEW_KEY);
        vm.chainId(block.chainid + 1);
        _expectBadInvitation(dee, NEW_KEY, signature);
        _claim(dee, NEW_KEY, _signClaim(SECRET, dee.person, NEW_KEY));
    }

    function test_guarantee5_aSignatureCountsOnOneContract() public {
        address first = address(directory);
        _found();
        Member memory dee = _invited(NORTH, "dee");
        _expectBadInvitation(dee, NEW_KEY, _signClaim(SECRET, dee.person, NEW_KEY, first));
        _claim(dee, NEW_KEY, _signClaim(SECRET, dee.person, NEW_KEY));
    }

    function test_guarantee5_aSignatureCountsUntilItsDeadline() public {
        Member memory dee = _invited(NORTH, "dee");
        uint40 deadline = _deadline();
        bytes memory signature = _signClaim(SECRET, dee.person, NEW_KEY);
        vm.warp(deadline + 1);
        vm.expectRevert(_error(Directory.InvitationExpired.selector, dee.person, deadline));
        _claim(dee, NEW_KEY, signature);
        vm.warp(deadline);
        _claim(dee, NEW_KEY, signature);
    }

    // 6. No call's cost grows with the number of people, tokens or events.

    /// forge-config: default.isolate = true
    function test_guarantee6_everydayCallsCostTheSameInACrowdedFederation() public {
        uint256 start = vm.snapshotState();
        uint256[8] memory quiet = _everydayCosts();
        vm.revertToState(start);
        for (uint256 i; i < 60; ++i) {
            Member memory one = _enroll(NORTH, vm.toString(i), _role("researcher"));
            _use(bob, _give(one, _issue(one), bob));
            _use(ann, _issue(ann));
            _ask(bob);
        }
        vm.assertEq(abi.encode(_everydayCosts()), abi.encode(quiet));
    }

    function _everydayCosts() private returns (uint256[8] memory costs) {
        _enroll(NORTH, "dee", _role("student"));
        costs[0] = vm.lastCallGas().used;
        (, uint40 token) = _request(ann, _reading(), "");
        costs[1] = vm.lastCallGas().used;
        (, uint40 child) = _delegate(ann, token, bob, _none());
        costs[2] = vm.lastCallGas().used;
        _use(bob, child);
        costs[3] = vm.lastCallGas().used;
        _update(ann, _role("researcher"));
        costs[4] = vm.lastCallGas().used;
        _refresh(bob, child, _evidence(bob, ann));
        costs[5] = vm.lastCallGas().used;
        _orgDoes(WEST, _offerCall(WEST, _library()));
        costs[6] = vm.lastCallGas().used;
        _setRequirement(P.boolean(true));
        costs[7] = vm.lastCallGas().used;
    }

    function _revocationCosts(uint256 children) private returns (uint256[3] memory costs) {
        uint40 token = _issue(ann);
        for (uint256 i; i < children; ++i) {
            _give(ann, token, bob);
            _issue(ann);
        }
        vm.prank(ann.key);
        tokens.revoke(token);
        costs[0] = vm.lastCallGas().used;
        _revoke(ann);
        costs[1] = vm.lastCallGas().used;
        _federationDoes(abi.encodeCall(Organizations.expel, (NORTH)));
        costs[2] = vm.lastCallGas().used;
    }
}
