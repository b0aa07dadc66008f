// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Access} from "../src/Access.sol";
import {Policies} from "../src/Policies.sol";
import {Tokens} from "../src/Tokens.sol";
import {Evidence, Target, Verdict} from "../src/Types.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Chains of tokens.
contract DelegationTest is Federation {
    uint40 private root;

    function setUp() public override {
        super.setUp();
        root = _issue(ann);
    }

    function test_aChildIsNeverLongerOrWiderThanItsParent() public {
        vm.expectEmit(address(tokens));
        emit Tokens.TokenDelegated(
            root + 1, root, bob.person, ann.key, bob.key, START + LIFETIME, true
        );
        uint40 child = _give(ann, root, bob);
        _expect(_use(bob, child), Verdict.Allowed);
        _expect(_use(bob, child, Target(LIBRARY, WRITE, 0), _none()), Verdict.WrongTarget);
        _expect(_use(ann, child), Verdict.NotHolder);
    }

    function test_aChildMayEndSoonerButNotInThePast() public {
        vm.prank(ann.key);
        (Verdict verdict,) = tokens.delegate(root, _recipient(bob), START, true, _none());
        _expect(verdict, Verdict.TokenExpired);
        vm.prank(ann.key);
        (, uint40 child) = tokens.delegate(root, _recipient(bob), START + 1, true, _none());
        vm.warp(START + 1);
        _expect(_use(bob, child), Verdict.TokenExpired);
        _expect(_use(ann, root), Verdict.Allowed);
    }

    function test_aChildEndsWithAParentThatLostTime() public {
        uint40 child = _give(ann, root, bob);
        Policies.Offer memory offer = _library();
        offer.rules.tokenLifetime = 1 hours;
        _publish(WEST, offer);
        _refresh(ann, root, _evidence(ann));
        _expect(_use(bob, child), Verdict.Allowed);
        vm.warp(START + 1 hours);
        _expect(_use(bob, child), Verdict.TokenExpired);
    }

    function test_passingItOnNeedsTheGiversLeave() public {
        vm.prank(ann.key);
        (, uint40 child) = tokens.delegate(root, _recipient(bob), FOREVER, false, _none());
        _refresh(bob, child, _evidence(bob, ann));
        vm.expectEmit(address(tokens));
        emit Tokens.DelegationRefused(
            child, cat.person, bob.key, Verdict.DelegationForbidden, child
        );
        _tryGive(bob, child, cat);
    }

    function test_theLongestChainWorksAndGoesNoFurther() public {
        _setDepth(8);
        uint40 token = _issue(ann);
        Member memory holder = ann;
        Evidence memory evidence = Evidence(new bytes[](9), "");
        evidence.people[8] = ann.record;
        for (uint256 i; i < 8; ++i) {
            Member memory next = _enroll(SOUTH, vm.toString(i), _role("student"));
            (token, holder) = (_give(holder, token, next), next);
            evidence.people[7 - i] = next.record;
        }
        _expect(_tryGive(holder, token, cat), Verdict.DelegationForbidden);
        _setDepth(8);
        _expect(_refresh(holder, token, evidence), Verdict.Allowed);
        _expect(_use(holder, token), Verdict.Allowed);
    }

    function test_loweringTheDepthCutsChainsThatExist() public {
        uint40 child = _give(ann, root, bob);
        _setDepth(0);
        _expect(_refresh(ann, root, _evidence(ann)), Verdict.Allowed);
        _expect(_use(bob, child), Verdict.DelegationForbidden);
        _expect(_tryGive(ann, root, cat), Verdict.DelegationForbidden);
    }

    function test_theRecipientIsAnotherActivePersonWhoMeetsTheRequirement() public {
        _expect(_tryGive(ann, root, ann), Verdict.SelfDelegation);
        _expect(
            _tryGive(ann, root, _enroll(SOUTH, "dee", _role("visitor"))), Verdict.RequirementUnmet
        );
        Member memory disguised = bob;
        disguised.key = OUTSIDER;
        _expect(_tryGive(ann, root, disguised), Verdict.NotRecognized);
        _suspend(bob);
        vm.expectEmit(address(tokens));
        emit Tokens.DelegationRefused(root, bob.person, ann.key, Verdict.PersonSuspended, 0);
        _tryGive(ann, root, bob);
        vm.assertEq(tokens.nextToken(), root + 1);
    }

    function test_aStaleTokenCannotBeGiven() public {
        _update(ann, _role("student"));
        _expect(_tryGive(ann, root, bob), Verdict.TokenStale);
    }

    function test_aServiceMayJudgeDelegatesToo() public {
        uint40 child = _give(ann, root, bob);
        _judgeDelegates();
        _refresh(ann, root, _evidence(ann));
        _expect(_use(bob, child), Verdict.TokenStale);
        _expect(_refresh(bob, child, _evidence(bob, ann)), Verdict.NoRulePermits);
        _expect(_tryGive(ann, root, cat), Verdict.NoRulePermits);
        _update(cat, _role("researcher"));
        _expect(_use(cat, _give(ann, root, cat)), Verdict.Allowed);
    }

    function test_onlyJudgingADelegateNeedsTheResourcesRecord() public {
        bytes memory record = _book("atlas", "map");
        _setResource(LIBRARY, record);
        _update(bob, _role("researcher"));
        _give(ann, _issue(ann, Target(LIBRARY, READ, 1), record), bob);
        _judgeDelegates();
        uint40 token = _issue(ann, Target(LIBRARY, READ, 1), record);
        _expect(_tryGive(ann, token, bob), Verdict.UnknownResource);
        (Verdict verdict,) = _delegate(ann, token, bob, Evidence(new bytes[](0), record));
        _expect(verdict, Verdict.Allowed);
    }

    function test_aRefusalNamesTheLinkAtFault() public {
        uint40 child = _give(ann, root, bob);
        uint40 grandchild = _give(bob, child, cat);
        _update(bob, _role("visitor"));
        vm.expectEmit(address(access));
        emit Access.AccessDecided(grandchild, cat.key, _reading(), Verdict.TokenStale, child);
        _use(cat, grandchild);
        vm.expectEmit(address(tokens));
        emit Tokens.RefreshRefused(grandchild, cat.key, Verdict.RequirementUnmet, child);
        _refresh(cat, grandchild, _evidence(cat, bob));
        // Stale can be mended, so it must not hide a fault further up.
        _suspend(ann);
        vm.expectEmit(address(access));
        emit Access.AccessDecided(grandchild, cat.key, _reading(), Verdict.PersonSuspended, root);
        _use(cat, grandchild);
    }

    function test_aDelegateRefreshesTheWholeChain() public {
        uint40 child = _give(ann, root, bob);
        _setRequirement(P.has(ROLE));
        _expect(_refresh(bob, child, _evidence(bob)), Verdict.NotRecognized);
        _expect(_refresh(bob, child, _evidence(ann, bob)), Verdict.NotRecognized);
        _expect(_refresh(bob, child, _evidence(bob, ann)), Verdict.Allowed);
        _expect(_use(ann, root), Verdict.Allowed);
        _expect(_use(bob, child), Verdict.Allowed);
    }

    function test_aGiverRevokesDownwardsOnlyAndNotWithABarredKey() public {
        uint40 child = _give(ann, root, bob);
        uint40 grandchild = _give(bob, child, cat);
        vm.expectRevert(_error(Tokens.MayNotRevoke.selector, child, cat.key));
        vm.prank(cat.key);
        tokens.revoke(child);
        _setKey(bob, OUTSIDER);
        vm.expectRevert(_error(Tokens.MayNotRevoke.selector, grandchild, bob.key));
        vm.prank(bob.key);
        tokens.revoke(grandchild);
        vm.prank(ann.key);
        tokens.revoke(grandchild);
        vm.assertTrue(tokens.tokenOf(grandchild).revoked);
    }

    function _setDepth(uint8 depth) private {
        Policies.Offer memory offer = _library();
        offer.rules.delegationDepth = depth;
        _publish(WEST, offer);
    }

    function _judgeDelegates() private {
        Policies.Offer memory offer = _library();
        offer.judgesDelegates = true;
        _publish(WEST, offer);
    }
}
