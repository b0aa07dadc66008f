// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Charter} from "../../src/Charter.sol";
import {Organizations} from "../../src/Organizations.sol";
import {Policies} from "../../src/Policies.sol";
import {FEDERATION, GENERAL} from "../../src/Types.sol";
import {Dice} from "../support/Dice.sol";
import {Program as P} from "../support/Program.sol";
import {vm} from "../support/Vm.sol";
import {Ledger} from "./Ledger.sol";

/// The handler's proposals and votes. It counts the votes itself whenever a proposal applies.
abstract contract Governing is Ledger {
    using Dice for Dice.Cup;

    enum Kind {
        Policy,
        Resume,
        Owner,
        Manager,
        Approvals,
        // Decided by the federation, except that an organization resigns by itself
        Status,
        Requirement,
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
        uint256 closes;
        bytes call;
    }

    Motion[] private _motions;
    mapping(uint32 id => mapping(uint256 term => bool)) private _approves;
    uint256 internal terms;

    function propose(uint256 seed) external {
        _open(_dice(seed));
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
        if (!_open(_dice(seed))) return;
        Motion memory motion = _motions[_motions.length - 1];
        for (uint16 org = NORTH; org <= WEST; ++org) {
            for (uint256 i; i < accounts.length; ++i) {
                if (_owns(org, accounts[i])) _assent(motion, org, accounts[i]);
            }
        }
        vm.warp(block.timestamp + charter.delay());
        _execute(motion, OUTSIDER);
    }

    function _open(Dice.Cup memory dice) private returns (bool) {
        Motion memory motion = _draw(dice);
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
            (org.admits, org.closes, org.version) = (motion.value, motion.closes, org.version + 1);
        } else if (motion.kind == Kind.Resume) {
            org.suspended = false;
        } else if (motion.kind == Kind.Owner) {
            org.term[motion.account] = motion.value == 1 ? ++terms : 0;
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
    function _draw(Dice.Cup memory dice) private view returns (Motion memory motion) {
        uint16 org = _anyOrg(dice);
        Kind kind = Kind(dice.roll(9));
        if (orgs[org].suspended) kind = Kind.Resume;
        else if (block.timestamp >= orgs[org].closes || kind == Kind.Resume) kind = Kind.Policy;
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
            motion.value = dice.oneIn(3) ? 1 : 0;
            motion.closes = dice.oneIn(2) ? block.timestamp + 1 days : FOREVER;
            motion.call = _offerCall(org, _policyOf(motion.value, motion.closes));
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
        if (dice.oneIn(10)) {
            (selector, status) = (Organizations.expel.selector, Organizations.Status.Expelled);
        } else if (dice.oneIn(10)) {
            (selector, status) = (Organizations.resign.selector, Organizations.Status.Left);
            motion.scope = motion.org;
        } else if (_isActive(motion.org)) {
            (selector, status) =
            (Organizations.suspendOrganization.selector, Organizations.Status.Suspended);
        }
        (motion.value, motion.call) =
        (uint256(status), abi.encodeWithSelector(selector, motion.org));
    }

    function _drawShared(Motion memory motion, Dice.Cup memory dice) private view {
        if (motion.kind == Kind.Requirement) {
            motion.value = 1 + dice.roll(2);
            bytes memory program = P.when(P.not(P.holds(ROLE, _roleName(motion.value))));
            motion.call = abi.encodeCall(
                Policies.setRequirement, (_rules(program), policies.versionOf(GENERAL))
            );
        } else if (motion.kind == Kind.Quorum) {
            motion.value = dice.roll(5);
            motion.call = abi.encodeCall(Organizations.setQuorum, (uint16(motion.value)));
        } else {
            motion.call = abi.encodeCall(Charter.setDelay, (uint32(dice.roll(2) * 1 hours)));
        }
    }
}
