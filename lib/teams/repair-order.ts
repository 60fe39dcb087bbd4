// The order of a repair across a profile and its teams. The profile comes first, since the store must know this device
// and the member's keys before it takes anything for a team. `repair.ts` repairs each team.

import { CofferError, hasCode, toCofferError } from '../errors.ts';
import type { Profile } from '../profile/profile.ts';
import { isRolledBack } from '../space/repair.ts';
import { markReported } from '../space/unreported-repair.ts';
import type { RepairOptions, RepairReport, TeamRepair } from '../upkeep/repair.ts';
import { cachedTeamIds } from './log-reader.ts';
import { emptyRepair, repairTeam, type TeamRepairParts } from './repair.ts';
import { withOwnKeys } from './restore-own-keys.ts';
import type { Team, TeamsContext } from './team.ts';

/** What the repair of all of a profile's teams needs from the session. */
export interface AllTeamsParts extends TeamRepairParts {
  profile: Profile;
  /** The teams that the session has opened. One that the profile has left is in neither the cache nor the index. */
  opened: readonly string[];
  teamWithId(id: string): Promise<Team>;
}

/** Repairs the team if it needs that. A failure goes into the report, unless the profile is not in the team anyway. */
async function repairOrReport(team: Team, parts: AllTeamsParts, force: boolean): Promise<TeamRepair[]> {
  try {
    const report = await repairTeam(team, parts, { force, always: false });
    return report ? [report] : [];
  } catch (error) {
    if (!(error instanceof CofferError) || hasCode(error, 'network', 'unavailable', 'locked')) throw error;
    return team.role ? [{ ...emptyRepair(team), problem: toCofferError(error).toJSON() }] : [];
  }
}

/** Runs `repairProfile`, and then repairs each team that needs it. One team's failure is reported, and stops no other. */
export async function repairAllTeams(
  parts: AllTeamsParts,
  repairProfile: () => Promise<RepairReport>,
  { force = false }: RepairOptions,
): Promise<RepairReport> {
  // If the profile's log has forked, its repair gives up the keys that open what this device has of each team.
  const cached = await cachedTeamIds(parts.profile);
  for (const id of cached) await (await parts.teamWithId(id)).journal.load();
  const report = await repairProfile();
  const before = parts.profile.log;
  const teams: TeamRepair[] = [];
  for (const id of new Set([...cached, ...parts.known.ids(), ...parts.opened]))
    teams.push(...(await repairOrReport(await parts.teamWithId(id), parts, force)));
  if (teams.length === 0) return report;
  const whole = await withOwnKeys({ ...report, teams }, parts.profile, before);
  for (const { id, problem } of teams) if (!problem) await markReported((await parts.teamWithId(id)).owner);
  return whole;
}

/** Repairs one team. If the store has lost part of the member's profile too, the whole profile is repaired. */
export async function repairOneTeam(
  team: Team,
  { tables, known, repairProfile }: TeamsContext,
  teamFor: TeamRepairParts['teamFor'],
  options: RepairOptions,
): Promise<RepairReport> {
  const { force = false } = options;
  const whole = (await isRolledBack(tables.sync())) ? await repairProfile(options) : undefined;
  const earlier = whole?.teams?.find(({ id }) => id === team.id);
  if (whole && earlier && !earlier.problem) return whole;
  await team.journal.load();
  const { profile } = team.owner;
  const before = profile.log;
  const report = (await repairTeam(team, { known, teamFor }, { force, always: true }))!;
  await markReported(team.owner);
  if (whole) {
    const teams = [...(whole.teams ?? []).filter((each) => each !== earlier), report];
    return withOwnKeys({ ...whole, teams }, profile, before);
  }
  const { logEntries, givenUp, missingVersions, setAside } = report;
  const nothingElse = { shut: [], unusable: [], links: 0, withdrawn: 0, inboxItems: 0, blocked: 0 };
  const ofTeam = { logEntries, givenUp, missingVersions, setAside, teams: [report] };
  return withOwnKeys({ ...nothingElse, ...ofTeam, teamOnly: true }, profile, before);
}
