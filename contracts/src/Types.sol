// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// A person's number is their organization's (16 bits) followed by 96 bits of the hash of their ID.
// A service's number is its organization's followed by a 16-bit count. So whose a thing is can be
// read from its number, and no organization can take a number from another.

// Stands for the federation where an organization's number is expected.
uint16 constant FEDERATION = 0;

// Stands for the general token and the federation requirement where a service is expected.
uint32 constant GENERAL = 0;

function orgOfPerson(uint112 person) pure returns (uint16) {
    return uint16(person >> 96);
}

/// A key in a person's organization, which is what endorsements are of.
function memberOf(uint112 person, address key) pure returns (uint256) {
    return uint256(person) >> 96 << 160 | uint160(key);
}

function orgOfService(uint32 service) pure returns (uint16) {
    return uint16(service >> 16);
}

/// What a token is for. `action` is the first four bytes of the hash of the action's name.
/// `resource` is 0 for a service that has no resources.
struct Target {
    uint32 service;
    bytes4 action;
    uint32 resource;
}

/// The records behind a token: its holder's first, then each giver's back to the first holder.
/// Needed to refresh a token, and to use or delegate one whose policy reads the clock, endorsements
/// or a sealed value, or one of whose holders has had an attribute end since it was last judged.
struct Evidence {
    bytes[] people;
    bytes resource;
}

/// The outcome of a decision. Zero refuses, so that a verdict left unset cannot allow.
enum Verdict {
    Undecided,
    Allowed,
    // The person
    NotRecognized,
    PersonInvited,
    PersonSuspended,
    PersonRevoked,
    MembershipEnded,
    KeyRevoked,
    RecordOutdated,
    OrganizationInactive,
    // The target
    UnknownService,
    ServiceSuspended,
    ProviderInactive,
    UnknownAction,
    UnknownResource,
    ResourceRequired,
    ResourceOutdated,
    // The policy
    RequirementUnmet,
    NoRulePermits,
    RuleForbids,
    EvaluationFailed,
    StatementMissing,
    // The token
    UnknownToken,
    NotHolder,
    TokenRevoked,
    TokenExpired,
    TokenStale,
    WrongTarget,
    GeneralNotAccepted,
    DelegationForbidden,
    SelfDelegation,
    // The approvals
    ApprovalRequired,
    UnknownApproval,
    ApprovalPending,
    ApprovalRejected,
    ApprovalWithdrawn,
    ApprovalExpired,
    ApprovalOutdated,
    ApprovalSpent,
    ApproverChanged,
    // Whoever approves, or takes a step
    OutOfTurn,
    NotApprover,
    OwnRequest,
    SecondApproval
}
