// The key prefixes of everything in a store. They are part of the stored format, so none may change; docs/format.md
// describes what lies below each.

type LocalArea =
  | 'changes'
  | 'uploads'
  | 'marks'
  | 'kept'
  | 'thumbnails'
  | 'inbox'
  | 'drafts'
  | 'begun'
  | 'lockers'
  | 'repair'
  | 'tree'
  | 'teams'
  | 'text'
  | 'unshared-text';

/** Where everything lies in a store. All that a profile owns is below one prefix. */
export const layout = {
  serverSecret: 'server/secret/',
  timestampAuthority: 'server/timestamps/',
  /** The key and the root that certify signers' e-mail addresses. */
  addressAuthority: 'server/address-authority/',
  removals: 'server/removals/',
  /** One empty object for each deleted profile, named by its id. It stays for good. */
  tombstones: 'server/deleted/',
  probes: 'server/probes/',
  /** The operator's decisions on single profiles and teams: quotas, and who is disabled. */
  rules: 'server/rules/',
  rulesOf: (id: string): string => `server/rules/${id}/`,
  /** The terms and the uses of one invitation code, under the code's hash. */
  invite: (hash: string): string => `server/invites/${hash}/`,
  profiles: 'profiles/',
  name: (hash: string): string => `names/${hash}/`,
  profile: (id: string): string => `profiles/${id}/`,
  log: (id: string): string => `profiles/${id}/log/`,
  logEntry: (id: string, index: number): string => `profiles/${id}/log/${String(index).padStart(8, '0')}/`,
  locker: (id: string, slot: string): string => `profiles/${id}/lockers/${slot}`,
  attempts: (id: string): string => `profiles/${id}/attempts/`,
  /** Wrong passwords from signed-in devices, which are counted apart from strangers'. */
  memberAttempts: (id: string): string => `profiles/${id}/member-attempts/`,
  /** The secret from which the server derives its share of each locked browser's key. */
  lockSecret: (id: string): string => `profiles/${id}/lock-secret/`,
  lastUse: (id: string): string => `profiles/${id}/last-use/`,
  invitations: (id: string): string => `profiles/${id}/invitations/`,
  contacts: (id: string): string => `profiles/${id}/contacts/`,
  codes: (id: string, purpose: string): string => `profiles/${id}/codes/${purpose}/`,
  sendings: (id: string): string => `profiles/${id}/sendings/`,
  /** Codes that a signed-in device asked for, which are counted apart from strangers'. */
  memberSendings: (id: string): string => `profiles/${id}/member-sendings/`,
  /** Holds one empty object, which the server replaces before it deletes any of the profile's file content. */
  deletions: (id: string): string => `profiles/${id}/deletions/`,
  /** The ordinary form of a held inbox item, which is read in that item's place. */
  resealed: (id: string, item: string): string => `profiles/${id}/resealed/${item}/`,
  sendingsTo: (addressHash: string): string => `server/sendings/${addressHash}/`,
  inbox: (id: string): string => `profiles/${id}/inbox/`,
  blocked: (id: string, sender: string): string => `profiles/${id}/blocked/${sender}`,
  links: (id: string): string => `profiles/${id}/links/`,
  link: (id: string, link: string): string => `profiles/${id}/links/${link}/`,
  /** Content that is sent or shared. It counts against the profile that owns it. */
  parcels: (id: string): string => `profiles/${id}/parcels/`,
  parcel: (id: string, parcel: string): string => `profiles/${id}/parcels/${parcel}/`,
  parcelData: (id: string, parcel: string): string => `profiles/${id}/parcels/${parcel}/data/`,
  /** One empty object for each profile that may read the parcel. */
  holders: (id: string, parcel: string): string => `profiles/${id}/parcels/${parcel}/holders/`,
  /** Signature requests. They count against the profile that made them. */
  requests: (id: string): string => `profiles/${id}/requests/`,
  request: (id: string, request: string): string => `profiles/${id}/requests/${request}/`,
  requestData: (id: string, request: string): string => `profiles/${id}/requests/${request}/data/`,
  requestTerms: (id: string, request: string): string => `profiles/${id}/requests/${request}/terms`,
  requestEvents: (id: string, request: string): string => `profiles/${id}/requests/${request}/events/`,
  requestEvent: (id: string, request: string, index: number): string =>
    `profiles/${id}/requests/${request}/events/${String(index).padStart(8, '0')}/`,
  /** An empty `SIGNER-GENERATION-TIME` for each link that has been used. */
  requestOpened: (id: string, request: string): string => `profiles/${id}/requests/${request}/opened/`,
  requestCodes: (id: string, request: string): string => `profiles/${id}/requests/${request}/codes/`,
  requestSendings: (id: string, request: string): string => `profiles/${id}/requests/${request}/sendings/`,
  /** Codes that were mailed to the signers of all a profile's requests. Deleting a request does not reset this count. */
  signerSendings: (id: string): string => `profiles/${id}/signer-sendings/`,
  /** What a profile's devices may read, write, list and delete as they like. */
  space: (id: string): string => `profiles/${id}/space/`,
  /** Commits, then snapshots: a listing that misses a compacted commit still shows the snapshot that holds it. */
  index: (id: string): string => spaceLayout(layout.profile(id)).index,
  pages: (id: string): string => spaceLayout(layout.profile(id)).pages,
  data: (id: string): string => spaceLayout(layout.profile(id)).data,
  /** Index records that a repair could not read. */
  setApart: (id: string): string => spaceLayout(layout.profile(id)).setApart,
  /** The text that search has extracted from files. */
  text: (id: string): string => spaceLayout(layout.profile(id)).text,
  /** Empty objects by which a profile finds its teams. Each is named by a team's id. */
  teamsOf: (id: string): string => `profiles/${id}/teams/`,
  joinedTeams: (id: string): string => `profiles/${id}/teams/joined/`,
  allTeamInvitations: (id: string): string => `profiles/${id}/teams/invited/`,
  teamInvitations: (id: string, by: string): string => `profiles/${id}/teams/invited/${by}/`,
  teams: 'teams/',
  /** All that a team owns. Its files lie below it as a profile's do. */
  team: (team: string): string => `teams/${team}/`,
  teamLog: (team: string): string => `teams/${team}/log/`,
  teamLogEntry: (team: string, index: number): string =>
    `teams/${team}/log/${String(index).padStart(8, '0')}/`,
  /** Holds an empty `PROFILE/N` for entry N of a member's own log, until the team's log has taken note of it. */
  teamNewKeys: (team: string): string => `teams/${team}/new-keys/`,
  /** Holds one empty object, which the server replaces before it deletes any of the team's file content. */
  teamDeletions: (team: string): string => `teams/${team}/deletions/`,
  teamRemovals: 'server/team-removals/',
  teamTombstones: 'server/deleted-teams/',
  /** In a device's cache only: what one profile keeps there of a team. Several profiles may share a cache. */
  localTeam: (id: string, team: string): string => `profiles/${id}/local/teams/${team}/`,
  /** In a device's cache only: what it keeps that the store does not have, or not yet. */
  local: (id: string, what: LocalArea): string => spaceLayout(layout.profile(id)).local(what),
};

/** The prefixes of one space. Each has the meaning of its namesake in {@link layout}. */
export interface SpaceLayout {
  index: string;
  pages: string;
  data: string;
  setApart: string;
  text: string;
  local(what: LocalArea): string;
}

/** The layout of the space whose owner keeps everything below the prefix `owner`. */
export function spaceLayout(owner: string): SpaceLayout {
  return {
    index: `${owner}space/index/`,
    pages: `${owner}space/pages/`,
    data: `${owner}space/data/`,
    setApart: `${owner}space/set-apart/`,
    text: `${owner}space/text/`,
    local: (what) => `${owner}local/${what}/`,
  };
}

/** The layout of a team's space, as a device of the member `profile` uses it. */
export function teamSpaceLayout(team: string, profile: string): SpaceLayout {
  return { ...spaceLayout(layout.team(team)), local: (what) => `${layout.localTeam(profile, team)}${what}/` };
}
