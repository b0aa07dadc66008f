// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Attributes} from "./Attributes.sol";
import {Directory} from "./Directory.sol";
import {Organizations} from "./Organizations.sol";
import {Policies} from "./Policies.sol";
import {FEDERATION} from "./Types.sol";

// slither-disable-start uninitialized-local (they are meant to start at zero)

/// The federation's organizations and the proposals by which every rule changes.
///
/// A proposal is a list of calls from a fixed menu ({_route}). The calls decide who must approve:
/// a quorum of organizations for the federation's rules, or one organization's owners for its own.
/// Only the hash of the calls is stored; they are published in {Proposed} and passed again to
/// approve or apply. Votes are counted afresh each time, among those who hold the role then.
///
/// Proposal 1 is the charter itself, which every founder must approve. The deployer can do one
/// thing, once: {draft} it. Founders must check the drafted contracts before they sign.
contract Charter is Organizations {
    uint32 public constant FOUNDING = 1;
    uint256 public constant MAX_DELAY = 30 days;
    uint256 public constant MAX_OPEN = 366 days;
    uint256 public constant MAX_CALLS = 256;
    uint256 private constant MAX_NOTE = 1000;
    // An approval that came in time must not run out while it waits, so it lasts this much longer.
    uint256 private constant GRACE = 7 days;

    enum Stage {
        Unknown,
        Open,
        Applied,
        Rejected,
        Withdrawn
    }

    enum Stance {
        None,
        Approve,
        Reject
    }

    struct Contracts {
        address forwarder;
        Directory directory;
        Policies policies;
        address approvals;
        address tokens;
        address access;
        address notary;
        address seals;
        address workflows;
    }

    struct Proposal {
        bytes32 callsHash;
        Stage stage;
        uint16 scope;
        bool waits;
        uint40 deadline;
        uint40 readyAt;
        address proposer;
        uint16 proposerOrg;
    }

    struct Ballot {
        uint16[] orgs;
        mapping(uint16 org => bool) heard;
        mapping(uint64 seat => Stance) stances;
    }

    address private _deployer = msg.sender;
    Directory public directory;
    Policies public policies;
    address public tokens;
    address public access;
    address public seals;
    address public workflows;

    /// Seconds between a proposal's approval and its application.
    uint32 public delay;
    uint32 public proposalCount;
    mapping(uint32 => Proposal) public proposals;
    mapping(uint32 => Ballot) private _ballots;

    event CharterDrafted(address indexed by, string name, Contracts contracts);
    event DelaySet(uint32 delay);
    event Proposed(
        uint32 indexed proposal,
        uint16 indexed scope,
        address indexed by,
        uint16 org,
        uint40 deadline,
        string note,
        bytes[] calls
    );
    event Voted(uint32 indexed proposal, uint16 indexed org, address indexed by, Stance stance);
    /// `readyAt` is 0 when the proposal lost its approvals while it waited.
    event ProposalScheduled(uint32 indexed proposal, address indexed by, uint40 readyAt);
    /// Comes before the events of the calls that an applied proposal makes.
    event ProposalClosed(uint32 indexed proposal, address indexed by, Stage stage);

    error NotDeployer(address account);
    error NotInForce();
    error NotOwner(uint16 org, address account);
    error NotProposer(uint32 proposal, address account);
    error NoVote(uint32 proposal, uint16 org);
    error UnknownCall(bytes4 selector);
    error MixedScopes(uint16 expected, uint256 found);
    error BadDeadline(uint40 deadline);
    error DelayTooLong(uint256 most);
    error ProposalNotOpen(uint32 proposal, Stage stage);
    error ProposalExpired(uint32 proposal, uint40 deadline);
    error WrongCalls(uint32 proposal);
    error VoteUnchanged(uint32 proposal);
    error NotApproved(uint32 proposal);
    error NotReady(uint32 proposal, uint40 readyAt);
    /// Every call of a rehearsal went through.
    error Rehearsed();

    /// Writes the charter for the founders to sign. `calls` are its attributes and requirement.
    function draft(
        string calldata name,
        Contracts calldata contracts,
        Applicant[] calldata founders,
        uint16 quorum_,
        uint32 delay_,
        bytes[] calldata calls
    ) external {
        if (msg.sender != _deployer) revert NotDeployer(msg.sender);
        delete _deployer;
        _requireText(name, MAX_NAME);
        directory = contracts.directory;
        policies = contracts.policies;
        tokens = contracts.tokens;
        access = contracts.access;
        seals = contracts.seals;
        workflows = contracts.workflows;
        emit CharterDrafted(msg.sender, name, contracts);

        for (uint256 i; i < founders.length; ++i) {
            _admit(founders[i]);
        }
        _setQuorum(quorum_);
        _setDelay(delay_);
        _requireScope(FEDERATION, calls);
        _open(FEDERATION, FEDERATION, false, type(uint40).max, calls, msg.data[:0]);
    }

    /// Proposes `calls` as an owner of `org` and approves them, which may be enough to apply them.
    function propose(uint16 org, bytes[] calldata calls, uint40 deadline, string calldata note)
        external
        returns (uint32 id)
    {
        if (!inForce) revert NotInForce();
        if (calls.length == 0) revert BadLength(0, MAX_CALLS);
        _requireAtMost(bytes(note).length, MAX_NOTE);
        (, bool federationWide,) = _route(bytes4(calls[0]));
        uint16 scope = federationWide ? FEDERATION : org;
        bool waits = _requireScope(scope, calls);
        uint256 earliest = block.timestamp + (waits ? delay : 0);
        if (deadline <= earliest || deadline > block.timestamp + MAX_OPEN) {
            revert BadDeadline(deadline);
        }

        id = _open(scope, org, waits, deadline, calls, bytes(note));
        _vote(id, org, Stance.Approve);
        _advance(id, calls);
    }

    /// Approves as an owner of `org`. The last approval applies the proposal or starts its delay.
    function approve(uint32 id, uint16 org, bytes[] calldata calls) external {
        _requireCalls(id, calls);
        _vote(id, org, Stance.Approve);
        _advance(id, calls);
    }

    /// Votes against. The proposal closes once the approvals it needs are out of reach.
    function reject(uint32 id, uint16 org) external {
        _vote(id, org, Stance.Reject);
        (, bool defeated) = tally(id);
        if (defeated) _close(id, Stage.Rejected);
    }

    /// Takes back an approval or a vote against.
    function retract(uint32 id, uint16 org) external {
        _vote(id, org, Stance.None);
    }

    /// Closes one's own proposal. The charter has no proposer in this sense.
    function withdraw(uint32 id) external {
        Proposal storage proposal = _requireOpen(id);
        if (msg.sender != proposal.proposer || !isOwner(proposal.proposerOrg, msg.sender)) {
            revert NotProposer(id, msg.sender);
        }
        _close(id, Stage.Withdrawn);
    }

    /// Applies an approved proposal whose delay has passed. Anyone may. If it became approved
    /// without a vote, as when a threshold is lowered, this starts its delay instead.
    function execute(uint32 id, bytes[] calldata calls) external {
        uint40 readyAt = _requireOpen(id).readyAt;
        _requireCalls(id, calls);
        if (block.timestamp < readyAt) revert NotReady(id, readyAt);
        if (!_advance(id, calls)) revert NotApproved(id);
    }

    /// Tries `calls` and always reverts: with {Rehearsed}, or with the error that stops them.
    function rehearse(bytes[] calldata calls) external {
        _run(calls);
        revert Rehearsed();
    }

    function setDelay(uint32 delay_) external onlyByProposal {
        _setDelay(delay_);
    }

    /// Whether the proposal has the approvals it needs now, and whether they are out of reach.
    function tally(uint32 id) public view returns (bool approved, bool defeated) {
        Ballot storage ballot = _ballots[id];
        uint16 scope = proposals[id].scope;
        if (scope != FEDERATION) {
            Stance own = _stanceOf(ballot, scope);
            return (own == Stance.Approve && _isMember(scope), own == Stance.Reject);
        }

        uint256 approving;
        uint256 rejecting;
        for (uint256 i; i < ballot.orgs.length; ++i) {
            uint16 org = ballot.orgs[i];
            if (_organizations[org].status != Status.Active) continue;
            Stance stance = _stanceOf(ballot, org);
            if (stance == Stance.Approve) ++approving;
            else if (stance == Stance.Reject) ++rejecting;
        }
        uint256 needed = id == FOUNDING ? activeCount : quorum();
        return (approving >= needed && approving != 0, activeCount - rejecting < needed);
    }

    // Internals

    /// The menu: which contract takes a call, who decides it, and whether it waits out the delay.
    /// A call that an organization decides has that organization as its first argument.
    function _route(bytes4 selector)
        private
        view
        returns (address target, bool federationWide, bool waits)
    {
        if (
            selector == this.admit.selector || selector == this.suspendOrganization.selector
                || selector == this.reinstateOrganization.selector
                || selector == this.expel.selector || selector == this.setQuorum.selector
                || selector == this.setDelay.selector
        ) return (address(this), true, true);
        if (
            selector == this.setOwner.selector || selector == this.setApprovals.selector
                || selector == this.setManager.selector || selector == this.resign.selector
        ) return (address(this), false, true);
        if (selector == Attributes.defineAttribute.selector) {
            return (address(directory), true, true);
        }
        if (selector == Policies.setRequirement.selector) return (address(policies), true, true);
        if (selector == Policies.setService.selector || selector == Policies.resumeService.selector)
        {
            return (address(policies), false, true);
        }
        // No delay that the others vote for can keep an organization's service on offer.
        if (selector == Policies.withdrawService.selector) {
            return (address(policies), false, false);
        }
        revert UnknownCall(selector);
    }

    function _requireScope(uint16 scope, bytes[] calldata calls) private view returns (bool waits) {
        _requireAtMost(calls.length, MAX_CALLS);
        for (uint256 i; i < calls.length; ++i) {
            (, bool federationWide, bool callWaits) = _route(bytes4(calls[i]));
            uint256 found = federationWide ? FEDERATION : uint256(bytes32(calls[i][4:]));
            if (found != scope || federationWide != (scope == FEDERATION)) {
                revert MixedScopes(scope, found);
            }
            waits = waits || callWaits;
        }
    }

    function _open(
        uint16 scope,
        uint16 org,
        bool waits,
        uint40 deadline,
        bytes[] calldata calls,
        bytes calldata note
    ) private returns (uint32 id) {
        id = ++proposalCount;
        proposals[id] = Proposal({
            callsHash: keccak256(abi.encode(calls)),
            stage: Stage.Open,
            scope: scope,
            waits: waits,
            deadline: deadline,
            readyAt: 0,
            proposer: msg.sender,
            proposerOrg: org
        });
        emit Proposed(id, scope, msg.sender, org, deadline, string(note), calls);
    }

    function _vote(uint32 id, uint16 org, Stance stance) private {
        Proposal storage proposal = _requireOpen(id);
        if (!isOwner(org, msg.sender)) revert NotOwner(org, msg.sender);
        bool hasVote = proposal.scope == FEDERATION
            ? _organizations[org].status == Status.Active
            : proposal.scope == org;
        if (!hasVote) revert NoVote(id, org);

        Ballot storage ballot = _ballots[id];
        uint64 seat = _organizations[org].seatOf[msg.sender];
        if (ballot.stances[seat] == stance) revert VoteUnchanged(id);
        // Approvals may have lapsed with a change of roles. A new vote must inherit neither their
        // wait nor their grace.
        _unscheduleIfLapsed(id);
        _requireOpen(id);
        ballot.stances[seat] = stance;
        if (!ballot.heard[org]) {
            ballot.heard[org] = true;
            ballot.orgs.push(org);
        }
        emit Voted(id, org, msg.sender, stance);
        _unscheduleIfLapsed(id);
    }

    function _unscheduleIfLapsed(uint32 id) private {
        // slither-disable-next-line incorrect-equality (no balance or clock is tested for equality)
        if (proposals[id].readyAt == 0) return;
        (bool approved,) = tally(id);
        if (approved) return;
        proposals[id].readyAt = 0;
        emit ProposalScheduled(id, msg.sender, 0);
    }

    /// Schedules or applies the proposal if it is approved.
    function _advance(uint32 id, bytes[] calldata calls) private returns (bool approved) {
        (approved,) = tally(id);
        if (!approved) return false;

        Proposal storage proposal = proposals[id];
        if (proposal.readyAt == 0 && proposal.waits && delay != 0) {
            proposal.readyAt = uint40(block.timestamp + delay);
            emit ProposalScheduled(id, msg.sender, proposal.readyAt);
        }
        if (block.timestamp >= proposal.readyAt) {
            if (id == FOUNDING) inForce = true;
            _close(id, Stage.Applied);
            _run(calls);
        }
    }

    function _run(bytes[] calldata calls) private {
        for (uint256 i; i < calls.length; ++i) {
            (address target,,) = _route(bytes4(calls[i]));
            // slither-disable-next-line unused-return (no call on the menu returns anything)
            Address.functionCall(target, calls[i]);
        }
    }

    function _close(uint32 id, Stage stage) private {
        proposals[id].stage = stage;
        emit ProposalClosed(id, msg.sender, stage);
    }

    function _setDelay(uint32 delay_) private {
        if (delay_ > MAX_DELAY) revert DelayTooLong(MAX_DELAY);
        delay = delay_;
        emit DelaySet(delay_);
    }

    function _activityChanged(uint16 org, bool active) internal override {
        directory.noteActivity(org, active);
    }

    /// An organization's one vote, from its current owners.
    function _stanceOf(Ballot storage ballot, uint16 org) private view returns (Stance) {
        Organization storage entry = _organizations[org];
        uint256 owners = entry.seats.length;
        uint256 approving;
        uint256 rejecting;
        for (uint256 i; i < owners; ++i) {
            Stance stance = ballot.stances[entry.seats[i]];
            if (stance == Stance.Approve) ++approving;
            else if (stance == Stance.Reject) ++rejecting;
        }
        if (approving >= entry.approvals) return Stance.Approve;
        return owners - rejecting < entry.approvals ? Stance.Reject : Stance.None;
    }

    function _requireOpen(uint32 id) private view returns (Proposal storage proposal) {
        proposal = proposals[id];
        if (proposal.stage != Stage.Open) revert ProposalNotOpen(id, proposal.stage);
        uint40 end = proposal.deadline;
        if (proposal.readyAt != 0) end = uint40(Math.max(end, proposal.readyAt + GRACE));
        if (block.timestamp > end) revert ProposalExpired(id, end);
    }

    function _requireCalls(uint32 id, bytes[] calldata calls) private view {
        if (keccak256(abi.encode(calls)) != proposals[id].callsHash) revert WrongCalls(id);
    }
}
// slither-disable-end uninitialized-local
