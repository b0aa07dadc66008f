// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";

import {Directory} from "./Directory.sol";
import {Policies} from "./Policies.sol";
import {Tokens} from "./Tokens.sol";
import {Evidence, Target, Verdict, memberOf} from "./Types.sol";
import {Versioned} from "./Versioned.sol";
import {Cases} from "./lib/Cases.sol";
import {Effective} from "./lib/Effective.sol";

// slither-disable-start unused-return (only part of each tuple is needed)

/// Checks and records each use of a token, and answers other contracts and auditors.
/// It keeps no state.
contract Access is Versioned, ERC2771Context {
    struct Candidate {
        uint112 person;
        address key;
        bytes record;
    }

    struct Item {
        uint32 resource;
        bytes record;
    }

    Directory public immutable directory;
    Policies public immutable policies;
    Tokens public immutable tokens;

    /// `link` is the token whose holder or state caused a refusal, if one did.
    event AccessDecided(
        uint40 indexed token, address by, Target target, Verdict verdict, uint40 link
    );

    constructor(Directory directory_, Policies policies_, Tokens tokens_, address forwarder_)
        ERC2771Context(forwarder_)
    {
        directory = directory_;
        policies = policies_;
        tokens = tokens_;
    }

    /// Presents one's token for `target` and records the decision, whichever way it falls.
    /// This does not revert on a refusal: a caller must read the verdict.
    function use(uint40 token, Target calldata target, Evidence calldata evidence)
        external
        returns (Verdict verdict)
    {
        (uint40 link, address by) = (0, _msgSender());
        (verdict, link) = tokens.grants(token, by, target, evidence, uint40(block.timestamp));
        emit AccessDecided(token, by, target, verdict, link);
    }

    /// For a contract that guards something: whether `account` may reach `target` with `token` now.
    function allows(
        uint40 token,
        address account,
        Target calldata target,
        Evidence calldata evidence
    ) external view returns (bool) {
        (Verdict verdict,) = tokens.grants(
            token, account, target, evidence, uint40(block.timestamp)
        );
        // slither-disable-next-line incorrect-equality (no balance or clock is tested for equality)
        return verdict == Verdict.Allowed;
    }

    /// What {Tokens.request} would decide at `time`, for many cases at once, and for invited people
    /// as if they had their keys. Cases and result are as in {Policies.judgeMany}.
    function preview(
        uint32 service,
        Candidate[] calldata people,
        Item[] calldata resources,
        bytes calldata cases,
        uint40 time
    ) external view returns (bytes memory verdicts) {
        (Verdict[] memory ofPerson, bytes[] memory personRecords) = _screenPeople(people, time);
        (Verdict[] memory ofResource, bytes[] memory resourceRecords) =
            _screenResources(service, resources);
        verdicts = policies.judgeMany(
            service, _members(people), personRecords, resourceRecords, cases, time
        );

        for (uint256 i; i < verdicts.length; ++i) {
            uint256 entry = Cases.entryAt(cases, i);
            Verdict obstacle = ofPerson[Cases.person(entry)];
            if (obstacle == Verdict.Allowed) obstacle = ofResource[Cases.resource(entry)];
            if (obstacle != Verdict.Allowed) verdicts[i] = bytes1(uint8(obstacle));
        }
    }

    /// A record that fails is left empty, so that the evaluator never reads unchecked bytes.
    function _screenPeople(Candidate[] calldata people, uint40 time)
        private
        view
        returns (Verdict[] memory verdicts, bytes[] memory records)
    {
        verdicts = new Verdict[](people.length);
        records = new bytes[](people.length);
        uint256 ranked = directory.rankedHint();
        for (uint256 i; i < people.length; ++i) {
            Candidate calldata one = people[i];
            Verdict verdict = directory.authenticatePerson(one.person, one.key, one.record);
            if (verdict != Verdict.NotRecognized) {
                (Verdict standing,) = directory.personStanding(one.person, one.key, time);
                if (standing != Verdict.Allowed && standing != Verdict.PersonInvited) {
                    verdict = standing;
                }
            }
            verdicts[i] = verdict;
            if (verdict == Verdict.Allowed) {
                records[i] = Effective.recordAt(directory, one.record, ranked, time);
            }
        }
    }

    function _members(Candidate[] calldata people) private pure returns (uint256[] memory members) {
        members = new uint256[](people.length);
        for (uint256 i; i < people.length; ++i) {
            members[i] = memberOf(people[i].person, people[i].key);
        }
    }

    function _screenResources(uint32 service, Item[] calldata resources)
        private
        view
        returns (Verdict[] memory verdicts, bytes[] memory records)
    {
        verdicts = new Verdict[](resources.length);
        records = new bytes[](resources.length);
        for (uint256 i; i < resources.length; ++i) {
            Item calldata one = resources[i];
            (Verdict verdict,) = directory.resourceStanding(service, one.resource);
            if (verdict == Verdict.Allowed) {
                verdict = directory.authenticateResource(service, one.resource, one.record);
            }
            verdicts[i] = verdict;
            if (verdict == Verdict.Allowed) records[i] = one.record;
        }
    }
}
// slither-disable-end unused-return
