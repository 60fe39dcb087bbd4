import { FolderClosed, type LucideIcon, Settings, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { FilesScreen } from '../files/files-screen.tsx';
import { SettingsScreen } from '../settings/settings-screen.tsx';
import { TrashScreen } from '../trash/trash-screen.tsx';

export interface ScreenEntry {
  name: string;
  label: string;
  icon: LucideIcon;
  View(props: { id: string }): ReactNode;
}

export const SCREENS: ScreenEntry[] = [
  { name: 'files', label: 'Files', icon: FolderClosed, View: FilesScreen },
  { name: 'trash', label: 'Trash', icon: Trash2, View: TrashScreen },
  { name: 'settings', label: 'Settings', icon: Settings, View: SettingsScreen },
];
