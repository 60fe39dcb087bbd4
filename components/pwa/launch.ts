import { observable } from '../ui/store.ts';
import { askService, registration } from './service.ts';

interface InstallPrompt extends Event {
  prompt(): Promise<unknown>;
}

interface LaunchQueue {
  setConsumer(consumer: (launch: { files: FileSystemFileHandle[] }) => void): void;
}

/** Set while the browser is willing to install the app. */
export const installPrompt = observable<InstallPrompt | undefined>(undefined);

export function install(): void {
  void installPrompt.get()?.prompt();
  installPrompt.set(() => undefined);
}

/** Files that were shared to Coffer or opened with it. They wait here until it is unlocked. None at all means that they were lost. */
export const incoming = observable<File[] | undefined>(undefined);

const arrive = (files: File[]): void => incoming.set((earlier = []) => [...earlier, ...files]);

function fetchShare(): void {
  const [, token] = /^#\/shared\/(.+)/.exec(location.hash) ?? [];
  if (!token) return;
  location.replace('#/files');
  void askService<File[]>({ share: token }).then((files = []) => arrive(files));
}

/** In every tab, whichever of them said yes: the old version's files are gone. */
function reloadAfterUpdate(): void {
  let controlled = Boolean(navigator.serviceWorker?.controller);
  navigator.serviceWorker?.addEventListener('controllerchange', () => {
    if (controlled) location.reload();
    controlled = true;
  });
}

/** Listens for what the system hands over. That comes early and once, so it is called before anyone has signed in. */
export function listenToSystem(): void {
  addEventListener('beforeinstallprompt', (event) => {
    event.preventDefault();
    installPrompt.set(() => event as InstallPrompt);
  });
  addEventListener('appinstalled', () => installPrompt.set(() => undefined));
  // Without the service worker, the system would post what is shared to the server.
  void registration();
  reloadAfterUpdate();
  addEventListener('hashchange', fetchShare);
  fetchShare();
  (window as { launchQueue?: LaunchQueue }).launchQueue?.setConsumer(({ files }) => {
    if (files.length > 0)
      void Promise.all(files.map((handle) => handle.getFile())).then(arrive, () => arrive([]));
  });
}
