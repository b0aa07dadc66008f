// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Plans} from "../../src/Plans.sol";
import {Verdict, orgOfPerson} from "../../src/Types.sol";
import {Workflows} from "../../src/Workflows.sol";
import {Dice} from "../support/Dice.sol";
import {Asking} from "./Asking.sol";

/// The handler's workflows. At each stage a run chooses among three libraries and three desks.
abstract contract Running is Asking {
    using Dice for Dice.Cup;

    uint8 private constant STAGES = 5;

    struct Walk {
        uint40 id;
        uint256 who;
        address key;
        uint8 stage;
    }

    mapping(uint16 org => uint32) internal plans;
    // The last is for {walkApproved}.
    Walk[4] private _walks;

    /// Takes some steps of one of three runs, which last through the other actions' changes.
    function walk(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        Walk storage run = _walks[dice.roll(3)];
        if (run.id == 0 || run.stage == STAGES || dice.oneIn(2)) {
            _begin(run, dice.roll(persons.length), dice);
        }
        if (run.id == 0) return;
        for (uint256 i; i < 5 && run.stage < STAGES; ++i) {
            if (dice.oneIn(12)) _carry(Kind.Desk, dice);
            if (!dice.oneIn(4)) _visitDesk(run, dice);
            else _visitLibrary(run, _anyOrg(dice), approvals.nextRequest() - 1);
        }

        address stranger = accounts[dice.roll(accounts.length)];
        bytes memory call =
            abi.encodeCall(Workflows.abandon, (run.id, persons[run.who].member.person));
        _require(!_send(stranger, address(workflows), call), 3, "a stranger ended a run");
    }

    /// Starts a run to spend a request on, and tries to spend it twice.
    function walkApproved(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        Walk storage run = _walks[3];
        uint16 provider = _guarding(dice);
        delete _walks[3];
        _begin(run, _aReader(provider, dice), dice);
        if (run.id == 0) return;
        uint40 request = _gather(run.who, provider, dice);
        _visitLibrary(run, provider, request);
        _visitLibrary(run, provider, request);
    }

    function _begin(Walk storage run, uint256 who, Dice.Cup memory dice) private {
        uint16 org = _anyOrg(dice);
        if (plans[org] == 0 || dice.oneIn(2)) _replan(org, dice);
        if (plans[org] == 0 || !_mayAct(who, persons[who].member.key)) return;
        run.id = _start(persons[who].member, plans[org]);
        (run.who, run.key, run.stage) = (who, persons[who].member.key, 0);
    }

    function _replan(uint16 org, Dice.Cup memory dice) private {
        Plans.Plan memory plan = Plans.Plan(
            _two(_isA("researcher"), _isA("student")), new uint64[](3), new Plans.Step[](6 * STAGES)
        );
        (plan.groups[0], plan.groups[1], plan.groups[2]) = (1, 2, 3);
        for (uint8 i; i < plan.steps.length; ++i) {
            uint16 provider = 1 + i % 3;
            if (i % 6 < 3) {
                plan.steps[i] = _step(i / 6, _targetOf(provider), 0, "");
                plan.steps[i].planned = false;
            } else {
                bytes memory spelling = abi.encodePacked(uint8(orgs[provider].deskAdmits));
                plan.steps[i] = _step(i / 6, _deskOf(provider), uint32(dice.roll(8)), spelling);
            }
        }
        address sender = _mostly(_anOwner(org, dice), dice);
        bytes memory call =
            abi.encodeCall(Plans.setWorkflow, (org, "study", "A process", plan, plans[org]));
        if (!_send(sender, address(workflows), call)) return;
        _require(_owns(org, sender), 3, "a stranger set a workflow");
        plans[org] = workflows.planCount();
    }

    function _visitDesk(Walk storage run, Dice.Cup memory dice) private {
        uint16 provider = _anyOrg(dice);
        uint8 stage = dice.oneIn(8) ? uint8(dice.roll(STAGES)) : run.stage;
        bool due = stage == run.stage && _qualifies(run.who, run.key) && _isActive(provider)
            && _hasRole(run.who, orgs[provider].deskAdmits);
        _takeAs(run, _moves(6 * stage + 2 + uint8(provider), 0, ""), due);
    }

    function _visitLibrary(Walk storage run, uint16 provider, uint40 id) private {
        bool needed = orgs[provider].terms.procedure != 0;
        bool approved =
            !needed || (_stands(id, run.who, run.key, provider) && !asked[id].spentOnStep);
        bool due = approved && _permits(provider, run.who, run.key);
        uint8 step = 6 * run.stage + uint8(provider) - 1;
        if (!_takeAs(run, _moves(step, id, _bookOf(provider)), due) || !needed) return;
        _require(approved, 4, "a step was taken without its approvals");
        asked[id].spentOnStep = true;
        ++reached["step on approvals"];
    }

    function _takeAs(Walk storage run, Workflows.Move[] memory moves, bool due)
        private
        returns (bool taken)
    {
        Member memory member = persons[run.who].member;
        member.key = run.key;
        (Verdict verdict, bool remembered) = _advance(member, run.id, moves);
        _noteGas();
        taken = verdict == Verdict.Allowed;
        _require(taken == due, 1, "a step was misjudged");
        bool retired = orgs[orgOfPerson(member.person)].retired[run.key];
        _require(!taken || !retired, 2, "a revoked key took a step");
        if (taken) ++run.stage;
        if (remembered) ++reached[taken ? "remembered step" : "remembered refusal"];
    }
}
