// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Versioned} from "./Versioned.sol";
import {Atoms} from "./lib/Atoms.sol";

/// The members of a federation and who acts for each. Part of {Charter}.
///
/// A suspended organization still runs its own affairs, but it has no vote in the federation's and
/// its people and services are refused. One that left or was expelled can do nothing, for ever.
///
/// Every threshold stays reachable: an organization keeps at least as many owners as must approve,
/// one organization stays active, and the quorum in force is at most the number of active ones.
abstract contract Organizations is Versioned {
    uint256 public constant MAX_ORGANIZATIONS = 100;
    uint256 public constant MAX_OWNERS = 16;
    uint256 internal constant MAX_NAME = 200;

    enum Status {
        Unknown,
        Active,
        Suspended,
        Expelled,
        Left
    }

    struct Applicant {
        string id;
        string name;
        address[] owners;
        uint8 approvals;
        address[] managers;
    }

    struct Organization {
        Status status;
        uint8 approvals;
        uint256 idAtom;
        // Each appointment is a new seat, and votes belong to seats. So a removed owner's vote
        // stops counting, and does not come back if they are appointed again.
        uint64[] seats;
        mapping(address => uint64) seatOf;
        mapping(address => bool) isManager;
    }

    /// Whether every founder has signed. Until then no role but a founder's vote has any effect.
    bool public inForce;
    uint16 public organizationCount;
    uint16 public activeCount;
    uint16 private _memberCount;
    uint16 private _quorum;
    uint64 private _seatCount;
    mapping(uint16 => Organization) internal _organizations;
    mapping(uint256 idAtom => bool) private _idTaken;

    event OrganizationAdmitted(uint16 indexed org, string id, string name);
    event OrganizationStatusChanged(uint16 indexed org, Status status);
    event OwnerSet(uint16 indexed org, address indexed account, bool appointed);
    event ManagerSet(uint16 indexed org, address indexed account, bool appointed);
    event ApprovalsSet(uint16 indexed org, uint8 approvals);
    event QuorumSet(uint16 quorum);

    error NotByProposal(address account);
    error BadOrganizationId(string id);
    error OrganizationIdTaken(string id);
    error TooManyOrganizations(uint256 most);
    error WrongOrganizationStatus(uint16 org, Status status);
    error LastActiveOrganization(uint16 org);
    error ZeroAddress();
    error RoleUnchanged(uint16 org, address account);
    error TooManyOwners(uint256 most);
    error UnreachableApprovals(uint256 approvals, uint256 owners);
    error UnreachableQuorum(uint256 quorum, uint256 organizations);

    modifier onlyByProposal() {
        if (msg.sender != address(this)) revert NotByProposal(msg.sender);
        _;
    }

    // Decided by a quorum of organizations

    function admit(Applicant calldata applicant) external onlyByProposal {
        _admit(applicant);
    }

    function suspendOrganization(uint16 org) external onlyByProposal {
        _setStatus(org, Status.Suspended);
    }

    function reinstateOrganization(uint16 org) external onlyByProposal {
        _setStatus(org, Status.Active);
    }

    function expel(uint16 org) external onlyByProposal {
        _setStatus(org, Status.Expelled);
    }

    function setQuorum(uint16 quorum_) external onlyByProposal {
        _setQuorum(quorum_);
    }

    // Decided by the organization's own owners

    function resign(uint16 org) external onlyByProposal {
        _setStatus(org, Status.Left);
    }

    function setOwner(uint16 org, address account, bool appointed) external onlyByProposal {
        if (appointed) _appointOwner(org, account);
        else _removeOwner(org, account);
    }

    function setApprovals(uint16 org, uint8 approvals) external onlyByProposal {
        _setApprovals(org, approvals);
    }

    function setManager(uint16 org, address account, bool appointed) external onlyByProposal {
        _setManager(org, account, appointed);
    }

    // Views

    /// How many organizations must approve a federation-wide change now.
    function quorum() public view returns (uint256) {
        return Math.min(_quorum, activeCount);
    }

    function organization(uint16 org)
        external
        view
        returns (Status status, uint256 approvals, uint256 owners)
    {
        Organization storage entry = _organizations[org];
        return (entry.status, entry.approvals, entry.seats.length);
    }

    /// The organization's ID as the first atom of each of its people's records must spell it.
    function idAtomOf(uint16 org) external view returns (uint256) {
        return _organizations[org].idAtom;
    }

    function isOwner(uint16 org, address account) public view returns (bool) {
        return _organizations[org].seatOf[account] != 0 && _isMember(org);
    }

    function isManager(uint16 org, address account) external view returns (bool) {
        return _organizations[org].isManager[account] && _isMember(org) && inForce;
    }

    // Internals

    /// Called when an organization stops or resumes being active.
    function _activityChanged(uint16 org, bool active) internal virtual;

    function _isMember(uint16 org) internal view returns (bool) {
        Status status = _organizations[org].status;
        return status == Status.Active || status == Status.Suspended;
    }

    function _admit(Applicant calldata applicant) internal {
        uint256 idAtom = _idAtom(applicant.id);
        if (_idTaken[idAtom]) revert OrganizationIdTaken(applicant.id);
        _requireText(applicant.name, MAX_NAME);
        if (++_memberCount > MAX_ORGANIZATIONS) revert TooManyOrganizations(MAX_ORGANIZATIONS);

        uint16 org = ++organizationCount;
        ++activeCount;
        _idTaken[idAtom] = true;
        _organizations[org].status = Status.Active;
        _organizations[org].idAtom = idAtom;
        emit OrganizationAdmitted(org, applicant.id, applicant.name);

        for (uint256 i; i < applicant.owners.length; ++i) {
            _appointOwner(org, applicant.owners[i]);
        }
        _setApprovals(org, applicant.approvals);
        for (uint256 i; i < applicant.managers.length; ++i) {
            _setManager(org, applicant.managers[i], true);
        }
    }

    function _setQuorum(uint16 quorum_) internal {
        if (quorum_ == 0 || quorum_ > activeCount) revert UnreachableQuorum(quorum_, activeCount);
        _quorum = quorum_;
        emit QuorumSet(quorum_);
    }

    function _setStatus(uint16 org, Status status) private {
        Status before = _organizations[org].status;
        if (!_isMember(org) || before == status) revert WrongOrganizationStatus(org, before);
        if (before == Status.Active && --activeCount == 0) revert LastActiveOrganization(org);
        if (status == Status.Active) ++activeCount;
        else if (status != Status.Suspended) --_memberCount;
        _organizations[org].status = status;
        emit OrganizationStatusChanged(org, status);
        _activityChanged(org, status == Status.Active);
    }

    function _appointOwner(uint16 org, address account) private {
        Organization storage entry = _organizations[org];
        if (account == address(0)) revert ZeroAddress();
        if (entry.seatOf[account] != 0) revert RoleUnchanged(org, account);
        if (entry.seats.length == MAX_OWNERS) revert TooManyOwners(MAX_OWNERS);
        entry.seatOf[account] = ++_seatCount;
        entry.seats.push(_seatCount);
        emit OwnerSet(org, account, true);
    }

    function _removeOwner(uint16 org, address account) private {
        Organization storage entry = _organizations[org];
        uint64 seat = entry.seatOf[account];
        if (seat == 0) revert RoleUnchanged(org, account);
        uint256 remaining = entry.seats.length - 1;
        if (remaining < entry.approvals) revert UnreachableApprovals(entry.approvals, remaining);

        uint256 position;
        while (entry.seats[position] != seat) ++position;
        entry.seats[position] = entry.seats[remaining];
        entry.seats.pop();
        delete entry.seatOf[account];
        emit OwnerSet(org, account, false);
    }

    function _setApprovals(uint16 org, uint8 approvals) private {
        uint256 owners = _organizations[org].seats.length;
        if (approvals == 0 || approvals > owners) revert UnreachableApprovals(approvals, owners);
        _organizations[org].approvals = approvals;
        emit ApprovalsSet(org, approvals);
    }

    function _setManager(uint16 org, address account, bool appointed) private {
        if (account == address(0)) revert ZeroAddress();
        if (_organizations[org].isManager[account] == appointed) {
            revert RoleUnchanged(org, account);
        }
        _organizations[org].isManager[account] = appointed;
        emit ManagerSet(org, account, appointed);
    }

    function _idAtom(string calldata id) private pure returns (uint256) {
        if (!Atoms.isIdentifier(id, Atoms.MAX_SHORT)) revert BadOrganizationId(id);
        return bytes(id).length << 248 | uint256(bytes32(bytes(id))) >> 8;
    }
}
