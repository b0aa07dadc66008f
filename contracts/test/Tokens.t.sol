// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Access} from "../src/Access.sol";
import {Policies} from "../src/Policies.sol";
import {TokenStore} from "../src/TokenStore.sol";
import {Tokens} from "../src/Tokens.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Requesting, using, refreshing and revoking a token of one's own.
contract TokensTest is Federation {
    function test_aRequestIssuesAToken() public {
        vm.expectEmit(address(tokens));
        emit Tokens.TokenIssued(1, ann.person, ann.key, _reading(), START + LIFETIME);
        TokenStore.Token memory token = tokens.tokenOf(_issue(ann));
        vm.assertEq(
            abi.encode(token),
            abi.encode(
                TokenStore.Token(
                    ann.key,
                    START + LIFETIME,
                    token.basis,
                    false,
                    true,
                    ann.person,
                    LIBRARY,
                    READ,
                    0,
                    0,
                    0
                )
            )
        );
        vm.assertEq(_issue(ann), 2);
    }

    function test_aRefusalIsAnEventAndIssuesNothing() public {
        vm.expectEmit(address(tokens));
        emit Tokens.RequestRefused(bob.person, bob.key, _reading(), Verdict.NoRulePermits);
        (, uint40 id) = _request(bob, _reading(), "");
        vm.assertEq(id, 0);
        vm.assertEq(tokens.nextToken(), 1);
    }

    function test_anImpostorsRefusalIsNotHeldAgainstThePerson() public {
        Member memory impostor = ann;
        impostor.key = OUTSIDER;
        vm.expectEmit(address(tokens));
        emit Tokens.RequestRefused(0, OUTSIDER, _reading(), Verdict.NotRecognized);
        _ask(impostor);
    }

    function testFuzz_noOtherRecordIsRecognized(bytes memory suffix, bool append) public {
        Member memory forger = bob;
        forger.record = append ? bytes.concat(bob.record, suffix, hex"00") : suffix;
        _expect(_ask(forger), Verdict.NotRecognized);
    }

    function test_theRequirementBindsEveryService() public {
        _setPolicy(P.boolean(true));
        _expect(_ask(_enroll(NORTH, "dee", _role("visitor"))), Verdict.RequirementUnmet);
    }

    function test_theServiceAndActionMustExist() public {
        (Verdict verdict,) = _request(ann, Target(LIBRARY + 1, READ, 0), "");
        _expect(verdict, Verdict.UnknownService);
        (verdict,) = _request(ann, Target(LIBRARY, "burn", 0), "");
        _expect(verdict, Verdict.UnknownAction);
    }

    function test_eachUseIsRecordedWhicheverWayItFalls() public {
        uint40 token = _issue(ann);
        vm.expectEmit(address(access));
        emit Access.AccessDecided(token, ann.key, _reading(), Verdict.Allowed, 0);
        _use(ann, token);
        vm.expectEmit(address(access));
        emit Access.AccessDecided(token, bob.key, _reading(), Verdict.NotHolder, token);
        _use(bob, token);
        _expect(_use(ann, token + 1), Verdict.UnknownToken);
    }

    function test_otherContractsCanAskWithoutARecord() public {
        uint40 token = _issue(ann);
        vm.assertTrue(access.allows(token, ann.key, _reading(), _none()));
        vm.assertFalse(access.allows(token, bob.key, _reading(), _none()));
        vm.assertFalse(access.allows(0, address(0), Target(0, 0, 0), _none()));
    }

    function test_aTokenOpensOnlyItsTarget() public {
        uint40 token = _issue(ann);
        _expect(_use(ann, token, Target(LIBRARY + 1, READ, 0), _none()), Verdict.WrongTarget);
        _expect(_use(ann, token, Target(LIBRARY, WRITE, 0), _none()), Verdict.WrongTarget);
        _expect(_use(ann, token, Target(LIBRARY, READ, 1), _none()), Verdict.WrongTarget);
    }

    function test_aTokenExpiresAndRefreshingGainsNoTime() public {
        uint40 token = _issue(ann);
        vm.warp(START + LIFETIME - 1);
        vm.expectEmit(address(tokens));
        emit Tokens.TokenRefreshed(token, ann.key, START + LIFETIME);
        _refresh(ann, token, _evidence(ann));
        _expect(_use(ann, token), Verdict.Allowed);
        (Verdict later,) = tokens.grants(token, ann.key, _reading(), _none(), START + LIFETIME);
        _expect(later, Verdict.TokenExpired);
        vm.warp(START + LIFETIME);
        _expect(_use(ann, token), Verdict.TokenExpired);
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.TokenExpired);
    }

    function test_refreshingAppliesAShorterLifetime() public {
        uint40 token = _issue(ann);
        Policies.Offer memory offer = _library();
        offer.rules.tokenLifetime = 1 hours;
        _publish(WEST, offer);
        _refresh(ann, token, _evidence(ann));
        vm.assertEq(tokens.tokenOf(token).expiresAt, START + 1 hours);
    }

    function test_aRefusedRefreshIsAnEvent() public {
        uint40 token = _issue(ann);
        vm.expectEmit(address(tokens));
        emit Tokens.RefreshRefused(token, ann.key, Verdict.NotRecognized, token);
        _refresh(ann, token, _none());
    }

    function test_changesToOthersLeaveATokenAlone() public {
        uint40 token = _issue(ann);
        _update(cat, _role("dean"));
        _publish(WEST, _offer("lab", P.of_("")));
        _define(_definition("new", Atoms.TEXT), 0);
        _expect(_use(ann, token), Verdict.Allowed);
    }

    function test_aTokenIsRevokedOnce() public {
        uint40 token = _issue(ann);
        vm.expectEmit(address(tokens));
        emit Tokens.TokenRevoked(token, WEST_MANAGER);
        vm.prank(WEST_MANAGER);
        tokens.revoke(token);
        vm.expectRevert(_error(Tokens.AlreadyRevoked.selector, token));
        vm.prank(ann.key);
        tokens.revoke(token);
        vm.expectRevert(_error(Tokens.NoSuchToken.selector, token + 1));
        tokens.revoke(token + 1);
    }
}
