import type { ReactNode } from 'react';
import { safe } from '../safe/client.ts';
import { idleMinutes } from '../shell/idle.ts';
import { useSession } from '../shell/session.ts';
import { Usage } from '../shell/usage.tsx';
import { Button } from '../ui/button.tsx';
import { ask } from '../ui/dialog.tsx';
import { Select } from '../ui/form.tsx';
import { Section } from '../ui/screen.tsx';
import { SpaceUse } from './space-use.tsx';

const IDLE_CHOICES: [number, string][] = [
  [5, 'After 5 minutes'],
  [15, 'After 15 minutes'],
  [60, 'After an hour'],
  [480, 'After 8 hours'],
  [0, 'Never'],
];

export function BrowserSettings(): ReactNode {
  const { identity, leave } = useSession();
  const signOut = (): void =>
    ask({
      title: 'Sign out?',
      body: <p>This browser forgets the profile. Your files stay as they are.</p>,
      submit: 'Sign out',
      action: () => safe.account.signOut().then(() => leave()),
    });
  return (
    <>
      <Section
        title="This browser"
        lead={
          identity.remembered
            ? 'It is remembered, so it opens without signing in until it is locked.'
            : 'It is not remembered: closing the tab locks Coffer.'
        }
        tools={<Button onClick={signOut}>Sign out</Button>}
      >
        <Select
          label="Lock when idle"
          defaultValue={idleMinutes.get()}
          onChange={(event) => idleMinutes.set(Number(event.target.value))}
        >
          {IDLE_CHOICES.map(([minutes, label]) => (
            <option key={minutes} value={minutes}>
              {label}
            </option>
          ))}
        </Select>
      </Section>
      <Section title="Storage" lead="Old versions and the trash count too.">
        <Usage />
        <SpaceUse />
      </Section>
    </>
  );
}
