// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Access} from "../src/Access.sol";
import {Attributes} from "../src/Attributes.sol";
import {Charter} from "../src/Charter.sol";
import {Directory} from "../src/Directory.sol";
import {Endorsements} from "../src/Endorsements.sol";
import {Governed} from "../src/Governed.sol";
import {Notary} from "../src/Notary.sol";
import {Organizations} from "../src/Organizations.sol";
import {Policies} from "../src/Policies.sol";
import {Resources} from "../src/Resources.sol";
import {Tokens} from "../src/Tokens.sol";
import {Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Inviting} from "./support/Inviting.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Every function that can change state, called by every kind of account.
contract RolesTest is Inviting {
    /// A call that works for each account in `allowed`, and that all others are refused with
    /// `refusal`: an error's selector, or a verdict where a refusal is an event.
    struct Row {
        address target;
        bytes call;
        uint256 allowed;
        bytes4 refusal;
        Verdict verdict;
    }

    address private constant FORMER_OWNER = address(0x1004);
    address private constant FORMER_MANAGER = address(0x1101);
    uint256 private constant NOBODY = 0;
    uint256 private constant ANYBODY = type(uint256).max;

    address[] private accounts;
    Row[] private rows;
    uint32 private lab;
    uint256 private northOwners;
    uint256 private byCharter;

    function setUp() public override {
        super.setUp();
        accounts = [
            DEPLOYER,
            OUTSIDER,
            NEW_KEY,
            ann.key,
            bob.key,
            cat.key,
            FORMER_OWNER,
            FORMER_MANAGER,
            NORTH_1,
            NORTH_2,
            NORTH_MANAGER,
            SOUTH_1,
            SOUTH_MANAGER,
            WEST_1,
            WEST_MANAGER,
            address(charter),
            address(directory),
            address(policies),
            address(tokens),
            address(access)
        ];
        northOwners = _only(NORTH_1) | _only(NORTH_2);
        byCharter = _only(address(charter));
        for (uint256 i; i < 2; ++i) {
            _orgDoes(NORTH, abi.encodeCall(Organizations.setOwner, (NORTH, FORMER_OWNER, i == 0)));
            _orgDoes(
                NORTH, abi.encodeCall(Organizations.setManager, (NORTH, FORMER_MANAGER, i == 0))
            );
        }
        lab = _publish(NORTH, _offer("lab", P.of_("")));
        _peopleRows();
        _policyRows();
        _tokenRows();
        _notaryRows();
        _organizationRows();
        _proposalRows();
    }

    function test_eachFunctionWorksForItsRolesAndNoOthers() public {
        for (uint256 i; i < rows.length; ++i) {
            for (uint256 j; j < accounts.length; ++j) {
                uint256 start = vm.snapshotState();
                _try(
                    rows[i],
                    accounts[j],
                    rows[i].allowed >> j & 1 != 0,
                    string.concat("row ", vm.toString(i), ", account ", vm.toString(j))
                );
                vm.revertToState(start);
            }
        }
    }

    function test_everyFunctionThatChangesStateHasARow() public view {
        uint256 found = _requireRows("Charter", address(charter))
            + _requireRows("Directory", address(directory))
            + _requireRows("Policies", address(policies)) + _requireRows("Tokens", address(tokens))
            + _requireRows("Access", address(access)) + _requireRows("Notary", address(notary));
        vm.assertEq(found, rows.length);
    }

    function _proposalRows() private {
        bytes[] memory calls =
            _one(abi.encodeCall(Organizations.setManager, (NORTH, OUTSIDER, true)));
        address target = address(charter);
        bytes4 refusal = Charter.NotOwner.selector;
        _row(
            target,
            abi.encodeCall(Charter.propose, (NORTH, calls, _deadline(), "")),
            northOwners,
            refusal
        );
        uint32 id = _propose(NORTH_3, calls);
        _row(target, abi.encodeCall(Charter.approve, (id, NORTH, calls)), northOwners, refusal);
        _row(target, abi.encodeCall(Charter.reject, (id, NORTH)), northOwners, refusal);
        _row(target, abi.encodeCall(Charter.rehearse, (calls)), NOBODY, Charter.Rehearsed.selector);
        _row(
            target,
            abi.encodeCall(Charter.draft, ("Again", _contracts(), _founders(), 1, 0, calls)),
            NOBODY,
            Charter.NotDeployer.selector
        );

        _federationDoes(abi.encodeCall(Charter.setDelay, (1)));
        id = _propose(NORTH_1, calls);
        _approve(NORTH_2, id, calls);
        vm.warp(block.timestamp + 1);
        _row(target, abi.encodeCall(Charter.retract, (id, NORTH)), northOwners, refusal);
        _row(
            target,
            abi.encodeCall(Charter.withdraw, (id)),
            _only(NORTH_1),
            Charter.NotProposer.selector
        );
        _row(target, abi.encodeCall(Charter.execute, (id, calls)), ANYBODY, 0);
    }

    function _notaryRows() private {
        uint112[] memory kept = new uint112[](1);
        kept[0] = ann.person;
        _row(address(notary), abi.encodeCall(Notary.stamp, (bytes32(0), "")), ANYBODY, 0);
        _row(
            address(notary),
            abi.encodeCall(Notary.recordReview, (NORTH, kept, new uint112[](0))),
            _only(NORTH_MANAGER),
            Notary.NotManager.selector
        );
        _row(
            address(notary),
            abi.encodeCall(Notary.setLogKeeper, (NORTH, OUTSIDER, true)),
            northOwners,
            Notary.NotOwner.selector
        );
        vm.prank(NORTH_1);
        notary.setLogKeeper(NORTH, NEW_KEY, true);
        _row(
            address(notary),
            abi.encodeCall(Notary.anchorLog, (NORTH, bytes16(0), 0, 1, bytes32(0))),
            northOwners | _only(NEW_KEY),
            Notary.NotLogKeeper.selector
        );
    }

    function _organizationRows() private {
        _federationDoes(
            abi.encodeCall(Organizations.admit, (_applicant("east", address(1), address(2))))
        );
        _federationDoes(abi.encodeCall(Organizations.suspendOrganization, (4)));
        bytes[10] memory calls = [
            abi.encodeCall(Organizations.admit, (_applicant("up", OUTSIDER, OUTSIDER))),
            abi.encodeCall(Organizations.suspendOrganization, (NORTH)),
            abi.encodeCall(Organizations.reinstateOrganization, (4)),
            abi.encodeCall(Organizations.expel, (NORTH)),
            abi.encodeCall(Organizations.setQuorum, (1)),
            abi.encodeCall(Organizations.resign, (NORTH)),
            abi.encodeCall(Organizations.setOwner, (NORTH, OUTSIDER, true)),
            abi.encodeCall(Organizations.setApprovals, (NORTH, 1)),
            abi.encodeCall(Organizations.setManager, (NORTH, OUTSIDER, true)),
            abi.encodeCall(Charter.setDelay, (0))
        ];
        for (uint256 i; i < calls.length; ++i) {
            _row(address(charter), calls[i], byCharter, Organizations.NotByProposal.selector);
        }
    }

    function _peopleRows() private {
        Member memory dee = _invited(NORTH, "dee");
        _suspend(cat);
        _setResource(lab, _book("laser", "tool"));
        uint32[] memory first = new uint32[](1);
        first[0] = 1;
        _managerRow(
            abi.encodeCall(Directory.enroll, (NORTH, _enrollment(_member(NORTH, "eve", ""), 0)))
        );
        _managerRow(abi.encodeCall(Directory.update, (NORTH, _change(ann, 0, ann.record))));
        _managerRow(abi.encodeCall(Directory.suspend, (ann.person)));
        _managerRow(abi.encodeCall(Directory.reinstate, (cat.person)));
        _managerRow(abi.encodeCall(Directory.revoke, (NORTH, _handles(ann))));
        _managerRow(abi.encodeCall(Directory.setKey, (_handle(ann), NEW_KEY)));
        _managerRow(abi.encodeCall(Directory.invite, (NORTH, _invitation(dee, SECRET))));
        _managerRow(abi.encodeCall(Resources.setResources, (lab, _one(_book("lens", "tool")))));
        _managerRow(abi.encodeCall(Resources.removeResources, (lab, first)));

        address target = address(directory);
        bytes memory signature = _signClaim(SECRET, dee.person, NEW_KEY);
        _row(
            target,
            abi.encodeCall(Directory.claim, (dee.person, keccak256(dee.record), signature)),
            _only(NEW_KEY),
            Directory.BadInvitation.selector
        );
        _row(
            target,
            abi.encodeCall(Directory.noteRequirement, (false)),
            _only(address(policies)),
            Directory.NotPolicies.selector
        );
        _row(
            target,
            abi.encodeCall(Directory.lockKey, (ann.person, keccak256(ann.record))),
            _only(ann.key),
            Directory.PersonChanged.selector
        );
        _row(
            target,
            abi.encodeCall(Directory.endorse, (ann.person, keccak256(ann.record), NEW_KEY)),
            _only(ann.key),
            Directory.PersonChanged.selector
        );
        _endorse(ann, cat.key);
        _row(
            target,
            abi.encodeCall(Directory.withdrawEndorsement, (NORTH, cat.key)),
            _only(ann.key),
            Endorsements.NotEndorsed.selector
        );
        _charterRow(target, abi.encodeCall(Directory.noteActivity, (NORTH, false)));
        _charterRow(
            target, abi.encodeCall(Attributes.defineAttribute, (_definition("new", Atoms.TEXT), 0))
        );
    }

    function _policyRows() private {
        uint32 closed = _publish(NORTH, _offer("closed", P.of_("")));
        vm.prank(NORTH_1);
        policies.suspendService(closed);
        address target = address(policies);
        _charterRow(target, abi.encodeCall(Policies.setRequirement, (_rules(P.of_("")), 1)));
        _charterRow(target, _offerCall(NORTH, _library()));
        _charterRow(target, abi.encodeCall(Policies.resumeService, (NORTH, closed)));
        _charterRow(target, abi.encodeCall(Policies.withdrawService, (NORTH, lab)));
        _row(
            target,
            abi.encodeCall(Policies.suspendService, (lab)),
            northOwners,
            Policies.NotOwner.selector
        );
    }

    function _tokenRows() private {
        uint40 token = _issue(ann);
        address target = address(tokens);
        _annRow(
            target,
            abi.encodeCall(Tokens.request, (ann.person, _reading(), ann.record, "")),
            Verdict.NotRecognized
        );
        _annRow(
            target,
            abi.encodeCall(Tokens.delegate, (token, _recipient(bob), FOREVER, true, _none())),
            Verdict.NotHolder
        );
        _annRow(target, abi.encodeCall(Tokens.refresh, (token, _evidence(ann))), Verdict.NotHolder);
        _annRow(
            address(access),
            abi.encodeCall(Access.use, (token, _reading(), _none())),
            Verdict.NotHolder
        );

        uint256 revokers = _only(ann.key) | _only(bob.key) | _only(SOUTH_1) | _only(SOUTH_MANAGER)
            | _only(WEST_1) | _only(WEST_MANAGER);
        _row(
            target,
            abi.encodeCall(Tokens.revoke, (_give(ann, token, bob))),
            revokers,
            Tokens.MayNotRevoke.selector
        );
    }

    function _row(address target, bytes memory call, uint256 allowed, bytes4 refusal) private {
        rows.push(Row(target, call, allowed, refusal, Verdict.Undecided));
    }

    function _managerRow(bytes memory call) private {
        _row(address(directory), call, _only(NORTH_MANAGER), Resources.NotManager.selector);
    }

    function _charterRow(address target, bytes memory call) private {
        _row(target, call, byCharter, Governed.NotCharter.selector);
    }

    function _annRow(address target, bytes memory call, Verdict refusal) private {
        rows.push(Row(target, call, _only(ann.key), 0, refusal));
    }

    function _only(address account) private view returns (uint256) {
        uint256 place;
        while (accounts[place] != account) ++place;
        return 1 << place;
    }

    function _try(Row memory row, address account, bool allowed, string memory name) private {
        vm.prank(account);
        (bool ok, bytes memory result) = row.target.call(row.call);
        if (row.verdict != Verdict.Undecided) {
            vm.assertTrue(
                ok && abi.decode(result, (Verdict)) == (allowed ? Verdict.Allowed : row.verdict),
                name
            );
        } else {
            vm.assertTrue(allowed ? ok : !ok && bytes4(result) == row.refusal, name);
        }
    }

    /// Returns how many functions of the contract change state.
    function _requireRows(string memory name, address target) private view returns (uint256 found) {
        string memory json = vm.readFile(_artifact(name));
        string memory query =
            "$.abi[?(@.stateMutability == 'view' || @.stateMutability == 'pure')].name";
        string[] memory readers = abi.decode(vm.parseJson(json, query), (string[]));
        string[] memory signatures = vm.parseJsonKeys(json, ".methodIdentifiers");
        for (uint256 i; i < signatures.length; ++i) {
            if (_strike(readers, vm.split(signatures[i], "(")[0])) continue;
            vm.assertTrue(_hasRow(target, bytes4(keccak256(bytes(signatures[i])))), signatures[i]);
            ++found;
        }
    }

    /// Strikes a name off once, so that a reader cannot cover for a writer of the same name.
    function _strike(string[] memory names, string memory name) private pure returns (bool) {
        for (uint256 i; i < names.length; ++i) {
            if (keccak256(bytes(names[i])) != keccak256(bytes(name))) continue;
            delete names[i];
            return true;
        }
        return false;
    }

    function _hasRow(address target, bytes4 selector) private view returns (bool) {
        for (uint256 i; i < rows.length; ++i) {
            if (rows[i].target == target && bytes4(rows[i].call) == selector) return true;
        }
        return false;
    }
}
