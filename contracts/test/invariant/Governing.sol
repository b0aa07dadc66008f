// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../../src/Attributes.sol";
import {Charter} from "../../src/Charter.sol";
import {Organizations} from "../../src/Organizations.sol";
import {Policies} from "../../src/Policies.sol";
import {FEDERATION, GENERAL} from "../../src/Types.sol";
import {Atoms} from "../../src/lib/Atoms.sol";
import {Dice} from "../support/Dice.sol";
import {Encode} from "../support/Encode.sol";
import {Program as P} from "../support/Program.sol";
import {vm} from "../support/Vm.sol";
import {Ledger} from "./Ledger.sol";

/// The handler's proposals and votes. It counts the votes itself whenever a proposal applies.
abstract contract Governing is Ledger {
    using Dice for Dice.Cup;

    enum Kind {
        Policy,
        Desk,
        Resume,
        Owner,
        Manager,
        Approvals,
        // Decided by the federation, except that an organization resigns by itself
        Status,
        Requirement,
        Ranking,
        Quorum,
        Delay
    }

    struct Motion {
        uint32 id;
        Kind kind;
        uint16 org;
        uint16 scope;
        address account;
        uint256 value;
        Terms terms;
        bytes call;
    }

    Motion[] private _motions;
    mapping(uint32 id => mapping(uint256 term => bool)) private _approves;
    uint256 internal appointments;
    uint32 private _roleVersion = 1;

    function propose(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        _open(Kind(dice.roll(11)), dice);
    }

    function vote(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        if (_motions.length == 0) return;
        Motion memory motion = _motions[_motions.length - 1 - dice.roll(_motions.length) % 3];
        uint16 org = motion.scope == FEDERATION || dice.oneIn(5) ? _anyOrg(dice) : motion.scope;
        address voter = _mostly(_anOwner(org, dice), dice);
        uint256 how = dice.roll(8);
        if (how == 0) {
            _dissent(motion, org, voter, abi.encodeCall(Charter.reject, (motion.id, org)));
        } else if (how == 1) {
            _dissent(motion, org, voter, abi.encodeCall(Charter.retract, (motion.id, org)));
        } else if (how == 2) {
            _send(voter, address(charter), abi.encodeCall(Charter.withdraw, (motion.id)));
        } else if (how == 3) {
            _execute(motion, voter);
        } else {
            _assent(motion, org, voter);
        }
    }

    /// Proposes and has everyone approve, since single votes seldom add up to a change.
    function carry(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        _carry(Kind(dice.roll(11)), dice);
    }

    /// Keeps the libraries' terms changing, so that every run meets each kind of them.
    function reoffer(uint256 seed) external {
        _carry(Kind.Policy, _dice(seed));
    }

    function _carry(Kind kind, Dice.Cup memory dice) internal {
        if (!_open(kind, dice)) return;
        Motion memory motion = _motions[_motions.length - 1];
        for (uint16 org = NORTH; org <= WEST; ++org) {
            for (uint256 i; i < accounts.length; ++i) {
                if (_owns(org, accounts[i])) _assent(motion, org, accounts[i]);
            }
        }
        vm.warp(block.timestamp + charter.delay());
        _execute(motion, OUTSIDER);
    }

    function _open(Kind kind, Dice.Cup memory dice) private returns (bool) {
        Motion memory motion = _draw(kind, dice);
        motion.id = charter.proposalCount() + 1;
        uint16 org = motion.scope == FEDERATION || dice.oneIn(8) ? _anyOrg(dice) : motion.scope;
        address owner = _mostly(_anOwner(org, dice), dice);
        bytes memory call =
            abi.encodeCall(Charter.propose, (org, _one(motion.call), _deadline(), ""));
        if (!_send(owner, address(charter), call)) return false;
        _motions.push(motion);
        _note(motion, org, owner, true);
        _settle(motion);
        return true;
    }

    function _assent(Motion memory motion, uint16 org, address voter) private {
        bytes memory call = abi.encodeCall(Charter.approve, (motion.id, org, _one(motion.call)));
        if (!_send(voter, address(charter), call)) return;
        _note(motion, org, voter, true);
        _settle(motion);
    }

    function _dissent(Motion memory motion, uint16 org, address voter, bytes memory call) private {
        if (_send(voter, address(charter), call)) _note(motion, org, voter, false);
    }

    function _execute(Motion memory motion, address sender) private {
        bytes memory call = abi.encodeCall(Charter.execute, (motion.id, _one(motion.call)));
        if (_send(sender, address(charter), call)) _settle(motion);
    }

    function _note(Motion memory motion, uint16 org, address voter, bool approves) private {
        _require(_owns(org, voter), 4, "someone voted without being an owner");
        _require(
            motion.scope == FEDERATION || motion.scope == org,
            3,
            "an organization voted on another's affairs"
        );
        _approves[motion.id][orgs[org].term[voter]] = approves;
    }

    function _settle(Motion memory motion) private {
        (, Charter.Stage stage,,,,,,) = charter.proposals(motion.id);
        if (stage != Charter.Stage.Applied) return;
        _require(_approved(motion), 4, "a change applied without its approvals");
        ++reached["change"];

        Org storage org = orgs[motion.org];
        if (motion.kind == Kind.Policy) {
            org.terms = motion.terms;
            ++org.version;
        } else if (motion.kind == Kind.Desk) {
            org.deskAdmits = motion.value;
        } else if (motion.kind == Kind.Ranking) {
            (ranked, _roleVersion) = (motion.value == 1, _roleVersion + 1);
        } else if (motion.kind == Kind.Resume) {
            org.suspended = false;
        } else if (motion.kind == Kind.Owner) {
            org.term[motion.account] = motion.value == 1 ? ++appointments : 0;
        } else if (motion.kind == Kind.Manager) {
            org.manages[motion.account] = motion.value == 1;
        } else if (motion.kind == Kind.Approvals) {
            org.approvals = motion.value;
        } else if (motion.kind == Kind.Status) {
            org.status = Organizations.Status(motion.value);
        } else if (motion.kind == Kind.Requirement) {
            unwelcome = motion.value;
        } else if (motion.kind == Kind.Quorum) {
            quorum = motion.value;
        }
    }

    function _approved(Motion memory motion) private view returns (bool) {
        if (motion.scope != FEDERATION) {
            return _isMember(motion.scope) && _agrees(motion.id, motion.scope);
        }
        uint256 active;
        uint256 agreeing;
        for (uint16 org = NORTH; org <= WEST; ++org) {
            if (!_isActive(org)) continue;
            ++active;
            if (_agrees(motion.id, org)) ++agreeing;
        }
        return agreeing >= quorum || agreeing == active;
    }

    function _agrees(uint32 id, uint16 org) private view returns (bool) {
        uint256 count;
        for (uint256 i; i < accounts.length; ++i) {
            if (_owns(org, accounts[i]) && _approves[id][orgs[org].term[accounts[i]]]) ++count;
        }
        return count >= orgs[org].approvals;
    }

    function _anOwner(uint16 org, Dice.Cup memory dice) internal view returns (address account) {
        uint256 first = dice.roll(accounts.length);
        for (uint256 i; i < accounts.length; ++i) {
            account = accounts[(first + i) % accounts.length];
            if (orgs[org].term[account] != 0) break;
        }
    }

    /// Leans towards changes that mend, so that a run does not end in a federation that is all shut.
    function _draw(Kind kind, Dice.Cup memory dice) private view returns (Motion memory motion) {
        uint16 org = _anyOrg(dice);
        if (orgs[org].suspended) {
            kind = Kind.Resume;
        } else if (block.timestamp >= orgs[org].terms.closes || kind == Kind.Resume) {
            kind = Kind.Policy;
        }
        if (unwelcome == 1 && dice.oneIn(2)) kind = Kind.Requirement;
        if (orgs[org].status == Organizations.Status.Suspended && !dice.oneIn(3)) {
            kind = Kind.Status;
        }
        (motion.kind, motion.org, motion.scope) = (kind, org, kind < Kind.Status ? org : FEDERATION);
        motion.account = accounts[dice.roll(accounts.length)];
        if (kind < Kind.Status) _drawOwn(motion, dice);
        else if (kind == Kind.Status) _drawStatus(motion, dice);
        else _drawShared(motion, dice);
    }

    function _drawOwn(Motion memory motion, Dice.Cup memory dice) private view {
        uint16 org = motion.org;
        if (motion.kind == Kind.Policy) {
            motion.terms.admits = dice.roll(2);
            motion.terms.proof = Proof(dice.roll(3));
            motion.terms.closes = dice.oneIn(4) ? block.timestamp + 1 days : FOREVER;
            if (dice.oneIn(3)) motion.terms.procedure = dice.oneIn(2) ? 1 days : 3 days;
            motion.call = _offerCall(org, _policyOf(motion.terms));
        } else if (motion.kind == Kind.Desk) {
            motion.value = dice.roll(2);
            motion.call = _offerCall(org, _deskPolicyOf(motion.value));
        } else if (motion.kind == Kind.Resume) {
            motion.call = abi.encodeCall(Policies.resumeService, (org, _serviceOf(org)));
        } else if (motion.kind == Kind.Owner) {
            if (dice.oneIn(2)) motion.account = _anOwner(org, dice);
            motion.value = orgs[org].term[motion.account] == 0 ? 1 : 0;
            motion.call =
                abi.encodeCall(Organizations.setOwner, (org, motion.account, motion.value == 1));
        } else if (motion.kind == Kind.Manager) {
            motion.value = orgs[org].manages[motion.account] ? 0 : 1;
            motion.call =
                abi.encodeCall(Organizations.setManager, (org, motion.account, motion.value == 1));
        } else {
            motion.value = dice.roll(5);
            motion.call = abi.encodeCall(Organizations.setApprovals, (org, uint8(motion.value)));
        }
    }

    function _drawStatus(Motion memory motion, Dice.Cup memory dice) private view {
        bytes4 selector = Organizations.reinstateOrganization.selector;
        Organizations.Status status = Organizations.Status.Active;
        // Nobody leaves early, which would leave too few for the rest of the run.
        bool late = draws > 1800;
        if (late && dice.oneIn(4)) {
            (selector, status) = (Organizations.expel.selector, Organizations.Status.Expelled);
        } else if (late && dice.oneIn(4)) {
            (selector, status) = (Organizations.resign.selector, Organizations.Status.Left);
            motion.scope = motion.org;
        } else if (_isActive(motion.org)) {
            (selector, status) =
            (Organizations.suspendOrganization.selector, Organizations.Status.Suspended);
        }
        (motion.value, motion.call) =
        (uint256(status), abi.encodeWithSelector(selector, motion.org));
    }

    function _rank() internal {
        _federationDoes(_ranking(true));
        (ranked, _roleVersion) = (true, _roleVersion + 1);
    }

    function _ranking(bool wanted) private view returns (bytes memory) {
        Attributes.Definition memory role = _definition("role", Atoms.TEXT);
        bytes memory named = Encode.span(Encode.texts("student", "researcher"));
        if (wanted) role.implies = abi.encodePacked(named, uint64(0), uint64(1));
        return abi.encodeCall(Attributes.defineAttribute, (role, _roleVersion));
    }

    function _drawShared(Motion memory motion, Dice.Cup memory dice) private view {
        if (motion.kind == Kind.Requirement) {
            motion.value = 1 + dice.roll(2);
            bytes memory welcome = P.not(P.holds(ROLE, _roleName(motion.value)));
            bytes memory program = P.when(P.all(bytes.concat(P.has(ROLE), welcome)));
            motion.call = abi.encodeCall(
                Policies.setRequirement, (_rules(program), policies.versionOf(GENERAL))
            );
        } else if (motion.kind == Kind.Ranking) {
            motion.value = ranked ? 0 : 1;
            motion.call = _ranking(!ranked);
        } else if (motion.kind == Kind.Quorum) {
            motion.value = dice.roll(5);
            motion.call = abi.encodeCall(Organizations.setQuorum, (uint16(motion.value)));
        } else {
            motion.call = abi.encodeCall(Charter.setDelay, (uint32(dice.roll(2) * 1 hours)));
        }
    }
}
