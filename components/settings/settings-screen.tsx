import type { ReactNode } from 'react';
import { Screen } from '../ui/screen.tsx';
import { BrowserSettings } from './browser-settings.tsx';
import { DeleteProfile, SignInSettings } from './profile-settings.tsx';

export function SettingsScreen(): ReactNode {
  return (
    <Screen title="Settings">
      <div className="sections">
        <SignInSettings />
        <BrowserSettings />
        <DeleteProfile />
      </div>
    </Screen>
  );
}
