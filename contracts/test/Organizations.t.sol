// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Charter} from "../src/Charter.sol";
import {Organizations} from "../src/Organizations.sol";
import {Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {vm} from "./support/Vm.sol";

/// Membership and roles.
contract OrganizationsTest is Federation {
    address private constant EAST_1 = address(0x4001);

    function test_anAdmittedOrganizationHasItsRolesAndAVote() public {
        _federationDoes(_admission("east"));
        (Organizations.Status status, uint256 approvals, uint256 owners) = charter.organization(4);
        vm.assertEq(
            abi.encode(status, approvals, owners), abi.encode(Organizations.Status.Active, 1, 1)
        );
        vm.assertEq(charter.idAtomOf(4), uint256(Encode.word("east")));
        vm.assertEq(charter.activeCount(), 4);
        vm.assertTrue(charter.isManager(4, OUTSIDER));
        bytes[] memory calls = _one(abi.encodeCall(Organizations.setQuorum, (4)));
        _approve(SOUTH_1, _propose(EAST_1, calls), calls);
        vm.assertEq(charter.quorum(), 4);
    }

    function test_anIdIsAShortIdentifierThatIsNeverReused() public {
        string[4] memory bad = ["", "ea st", unicode"éast", _letters(31)];
        for (uint256 i; i < bad.length; ++i) {
            _expectUnfit(
                _admission(bad[i]),
                abi.encodeWithSelector(Organizations.BadOrganizationId.selector, bad[i])
            );
        }
        _federationDoes(_admission("Az09.-_aaaaaaaaaaaaaaaaaaaaaaa"));
        _federationDoes(abi.encodeCall(Organizations.expel, (NORTH)));
        _expectUnfit(
            _admission("north"),
            abi.encodeWithSelector(Organizations.OrganizationIdTaken.selector, "north")
        );
    }

    function test_anApplicantNeedsANameAndEnoughOwners() public {
        Organizations.Applicant memory east = _applicant("east", EAST_1, OUTSIDER);
        east.approvals = 2;
        _expectUnfit(
            abi.encodeCall(Organizations.admit, (east)),
            _error(Organizations.UnreachableApprovals.selector, 2, 1)
        );
        east.name = _letters(201);
        _expectUnfit(
            abi.encodeCall(Organizations.admit, (east)),
            _error(Versioned.BadLength.selector, 201, 200)
        );
    }

    function test_membersAreBoundedAndOnlyLeavingFreesAPlace() public {
        _admitMany(4, 100);
        bytes memory full = _error(Organizations.TooManyOrganizations.selector, 100);
        _federationDoes(abi.encodeCall(Organizations.suspendOrganization, (NORTH)));
        _expectUnfit(_admission("east"), full);
        _federationDoes(abi.encodeCall(Organizations.expel, (NORTH)));
        _federationDoes(_admission("east"));
        _expectUnfit(_admission("south-east"), full);
    }

    /// The Directory keeps the activity of the first 207 organizations apart from the others'.
    function test_activityIsKnownOfOrganizationsHoweverLateTheyJoin() public {
        for (uint16 org = 4; org <= 209; ++org) {
            _admitMany(org, org);
            if (org < 206) _federationDoes(abi.encodeCall(Organizations.expel, (org)));
        }
        for (uint16 org = 206; org <= 209; ++org) {
            _federationDoes(abi.encodeCall(Organizations.suspendOrganization, (org)));
            for (uint16 other = 206; other <= 209; ++other) {
                (Verdict verdict,) = directory.resourceStanding(uint32(other) << 16 | 1, 0);
                _expect(verdict, other == org ? Verdict.ProviderInactive : Verdict.Allowed);
            }
            _federationDoes(abi.encodeCall(Organizations.reinstateOrganization, (org)));
        }
    }

    function test_aSuspendedOrganizationRunsItselfButIsRefusedAndHasNoVote() public {
        uint40 token = _issue(ann);
        _federationDoes(abi.encodeCall(Organizations.suspendOrganization, (NORTH)));
        _expect(_use(ann, token), Verdict.OrganizationInactive);
        _expect(_ask(ann), Verdict.OrganizationInactive);
        _revoke(cat);
        _orgDoes(NORTH, abi.encodeCall(Organizations.setManager, (NORTH, OUTSIDER, true)));
        vm.assertTrue(charter.isManager(NORTH, OUTSIDER));
        vm.expectRevert(_error(Charter.NoVote.selector, charter.proposalCount() + 1, NORTH));
        _propose(NORTH_1, _one(abi.encodeCall(Organizations.reinstateOrganization, (NORTH))));

        _federationDoes(abi.encodeCall(Organizations.reinstateOrganization, (NORTH)));
        _expect(_use(ann, token), Verdict.Allowed);
        vm.assertEq(charter.activeCount(), 3);
    }

    function test_aProviderThatLeftServesNobody() public {
        uint40 token = _issue(ann);
        vm.expectEmit(address(charter));
        emit Organizations.OrganizationStatusChanged(WEST, Organizations.Status.Left);
        _orgDoes(WEST, abi.encodeCall(Organizations.resign, (WEST)));
        _expect(_use(ann, token), Verdict.ProviderInactive);
        _expect(_ask(ann), Verdict.ProviderInactive);
    }

    function test_anExpelledOrganizationHasNoRolesAndNoWayBack() public {
        _federationDoes(abi.encodeCall(Organizations.expel, (NORTH)));
        vm.assertFalse(charter.isOwner(NORTH, NORTH_1) || charter.isManager(NORTH, NORTH_MANAGER));
        bytes memory reason = _wrongStatus(NORTH, Organizations.Status.Expelled);
        _expectUnfit(abi.encodeCall(Organizations.reinstateOrganization, (NORTH)), reason);
        _expectUnfit(abi.encodeCall(Organizations.suspendOrganization, (NORTH)), reason);
    }

    function test_aStatusChangeMustChangeAMembersStatus() public {
        _expectUnfit(
            abi.encodeCall(Organizations.reinstateOrganization, (NORTH)),
            _wrongStatus(NORTH, Organizations.Status.Active)
        );
        _expectUnfit(
            abi.encodeCall(Organizations.expel, (9)), _wrongStatus(9, Organizations.Status.Unknown)
        );
    }

    function test_aLostKeyIsReplacedInOneProposal() public {
        bytes[] memory calls = _two(
            abi.encodeCall(Organizations.setOwner, (WEST, OUTSIDER, true)),
            abi.encodeCall(Organizations.setOwner, (WEST, WEST_1, false))
        );
        vm.expectEmit(address(charter));
        emit Organizations.OwnerSet(WEST, OUTSIDER, true);
        vm.expectEmit(address(charter));
        emit Organizations.OwnerSet(WEST, WEST_1, false);
        _propose(WEST_1, calls);
        vm.assertTrue(charter.isOwner(WEST, OUTSIDER) && !charter.isOwner(WEST, WEST_1));
    }

    function test_removingAnOwnerKeepsTheOthersVotes() public {
        bytes[] memory calls = _one(abi.encodeCall(Organizations.setApprovals, (NORTH, 1)));
        uint32 id = _propose(NORTH_3, calls);
        _orgDoes(NORTH, abi.encodeCall(Organizations.setOwner, (NORTH, NORTH_1, false)));
        vm.expectEmit(address(charter));
        emit Organizations.ApprovalsSet(NORTH, 1);
        _approve(NORTH_2, id, calls);
    }

    function test_aRoleChangeNamesAnAccountAndChangesSomething() public {
        bytes memory zero = _error(Organizations.ZeroAddress.selector);
        _expectUnfit(abi.encodeCall(Organizations.setOwner, (WEST, address(0), true)), zero);
        _expectUnfit(abi.encodeCall(Organizations.setManager, (WEST, address(0), true)), zero);
        bytes4 unchanged = Organizations.RoleUnchanged.selector;
        _expectUnfit(
            abi.encodeCall(Organizations.setOwner, (WEST, WEST_1, true)),
            _error(unchanged, WEST, WEST_1)
        );
        _expectUnfit(
            abi.encodeCall(Organizations.setOwner, (WEST, OUTSIDER, false)),
            _error(unchanged, WEST, OUTSIDER)
        );
        _expectUnfit(
            abi.encodeCall(Organizations.setManager, (WEST, OUTSIDER, false)),
            _error(unchanged, WEST, OUTSIDER)
        );
    }

    function test_ownersAreBounded() public {
        for (uint160 i = 1; i < 16; ++i) {
            _orgDoes(WEST, abi.encodeCall(Organizations.setOwner, (WEST, address(i), true)));
        }
        _expectUnfit(
            abi.encodeCall(Organizations.setOwner, (WEST, OUTSIDER, true)),
            _error(Organizations.TooManyOwners.selector, 16)
        );
    }

    function _admission(string memory id) private pure returns (bytes memory) {
        return abi.encodeCall(Organizations.admit, (_applicant(id, EAST_1, OUTSIDER)));
    }

    function _admitMany(uint256 first, uint256 last) private {
        for (uint256 org = first; org <= last; ++org) {
            _federationDoes(_admission(vm.toString(org)));
        }
    }

    function _wrongStatus(uint16 org, Organizations.Status status)
        private
        pure
        returns (bytes memory)
    {
        return _error(Organizations.WrongOrganizationStatus.selector, org, uint8(status));
    }
}
