// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Charter} from "../src/Charter.sol";
import {Directory} from "../src/Directory.sol";
import {Organizations} from "../src/Organizations.sol";
import {Resources} from "../src/Resources.sol";
import {FEDERATION, GENERAL} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Founding} from "./support/Founding.sol";
import {Vm, vm} from "./support/Vm.sol";

/// From deployment to the last founder's signature.
contract FoundingTest is Founding {
    function setUp() public {
        _deployAll();
    }

    function test_eachContractAnnouncesItsDeploymentAndVersion() public {
        vm.recordLogs();
        _deployAll();
        Vm.Log[] memory logs = vm.getRecordedLogs();
        vm.assertEq(logs.length, 10);
        for (uint256 i; i < 10; ++i) {
            vm.assertEq(
                abi.encodePacked(logs[i].topics), abi.encode(Versioned.Deployed.selector, DEPLOYER)
            );
            vm.assertEq(Versioned(logs[i].emitter).version(), 1);
            vm.assertLe(logs[i].emitter.code.length, 24_576);
        }
    }

    function test_draftingPublishesTheCharter() public {
        vm.expectEmit(address(charter));
        emit Charter.CharterDrafted(DEPLOYER, "Compass", _contracts());
        vm.expectEmit(address(charter));
        emit Organizations.OrganizationAdmitted(WEST, "west", "A university");
        vm.expectEmit(address(charter));
        emit Organizations.QuorumSet(2);
        vm.expectEmit(address(charter));
        emit Charter.Proposed(1, FEDERATION, DEPLOYER, 0, type(uint40).max, "", _charterCalls());
        _draft();
        vm.assertEq(
            abi.encode(charter.directory(), charter.policies(), charter.tokens(), charter.access()),
            abi.encode(directory, policies, tokens, access)
        );
    }

    function test_onlyTheDeployerDraftsAndOnlyOnce() public {
        vm.expectRevert(_error(Charter.NotDeployer.selector, OUTSIDER));
        vm.prank(OUTSIDER);
        charter.draft("Compass", _contracts(), _founders(), 2, 0, _charterCalls());
        _draft();
        vm.expectRevert(_error(Charter.NotDeployer.selector, DEPLOYER));
        _draft();
    }

    function test_aDraftNeedsANameFoundersAndFederationWideCalls() public {
        bytes[] memory calls = _charterCalls();
        vm.expectRevert(_error(Versioned.BadLength.selector, 0, 200));
        vm.prank(DEPLOYER);
        charter.draft("", _contracts(), _founders(), 2, 0, calls);
        vm.expectRevert(_error(Organizations.UnreachableQuorum.selector, 1, uint256(0)));
        vm.prank(DEPLOYER);
        charter.draft("Compass", _contracts(), new Organizations.Applicant[](0), 1, 0, calls);
        calls[0] = abi.encodeCall(Organizations.setOwner, (NORTH, DEPLOYER, true));
        vm.expectRevert(_error(Charter.MixedScopes.selector, FEDERATION, NORTH));
        vm.prank(DEPLOYER);
        charter.draft("Compass", _contracts(), _founders(), 2, 0, calls);
    }

    function test_itTakesEveryFounderAndNoDelay() public {
        bytes[] memory calls = _charterCalls();
        vm.prank(DEPLOYER);
        charter.draft("Compass", _contracts(), _founders(), 2, 1 days, calls);
        _approve(SOUTH_1, 1, calls);
        _approve(WEST_1, 1, calls);
        _approve(NORTH_1, 1, calls);
        vm.assertFalse(charter.inForce());
        vm.assertEq(policies.versionOf(GENERAL), 0);
        _approve(NORTH_3, 1, calls);
        vm.assertTrue(charter.inForce());
        vm.assertEq(policies.versionOf(GENERAL), 1);
        vm.assertEq(charter.delay(), 1 days);
    }

    function test_noRoleHasEffectBeforeThen() public {
        _draft();
        vm.expectRevert(_error(Charter.NotInForce.selector));
        _propose(SOUTH_1, _one(abi.encodeCall(Organizations.resign, (SOUTH))));
        vm.expectRevert(_error(Resources.NotManager.selector, NORTH, NORTH_MANAGER));
        vm.prank(NORTH_MANAGER);
        directory.enroll(NORTH, new Directory.Enrollment[](0));
    }

    function test_oneFounderCanEndIt() public {
        _draft();
        vm.prank(WEST_1);
        charter.reject(1, WEST);
        vm.expectRevert(_error(Charter.ProposalNotOpen.selector, 1, uint8(Charter.Stage.Rejected)));
        _approve(SOUTH_1, 1, _charterCalls());
    }

    function test_theDeployerCanNeitherSignNorWithdrawIt() public {
        _draft();
        vm.expectRevert(_error(Charter.NotProposer.selector, 1, DEPLOYER));
        vm.prank(DEPLOYER);
        charter.withdraw(1);
        vm.expectRevert(_error(Charter.NotOwner.selector, FEDERATION, DEPLOYER));
        vm.prank(DEPLOYER);
        charter.approve(1, FEDERATION, _charterCalls());
        vm.expectRevert(_error(Charter.NotApproved.selector, 1));
        vm.prank(DEPLOYER);
        charter.execute(1, _charterCalls());
    }
}
