//! Certificates for mutual TLS. The authority's own key is never written, so nobody can add a key later.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::Result;
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa,
    KeyPair,
};
use transport::Network;

use crate::folder::make_private_folder;

pub(crate) struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new() -> Result<Self> {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params
            .distinguished_name
            .push(DnType::CommonName, "mc-swarm authority");
        Ok(Self(CertifiedIssuer::self_signed(
            params,
            KeyPair::generate()?,
        )?))
    }

    /// Writes `folder/keys` for a client. The bridge's access rules go by `name`.
    pub fn issue(&self, folder: &Path, name: &str) -> Result<()> {
        self.write(
            folder,
            name,
            CertificateParams::default(),
            ExtendedKeyUsagePurpose::ClientAuth,
        )
    }

    /// Only this certificate is good for a server, so no agent can pose as the bridge.
    pub fn issue_bridge(&self, folder: &Path, host: &str, agents: usize) -> Result<()> {
        let params = CertificateParams::new([host.trim_matches(['[', ']']).to_owned()])?;
        self.write(
            folder,
            "bridge",
            params,
            ExtendedKeyUsagePurpose::ServerAuth,
        )?;
        Ok(fs::write(
            folder.join("keys").join(Network::AGENT_COUNT),
            format!("{agents}\n"),
        )?)
    }

    fn write(
        &self,
        folder: &Path,
        name: &str,
        mut params: CertificateParams,
        purpose: ExtendedKeyUsagePurpose,
    ) -> Result<()> {
        let key = KeyPair::generate()?;
        let keys = folder.join("keys");
        params.distinguished_name.push(DnType::CommonName, name);
        params.extended_key_usages = vec![purpose];
        make_private_folder(&keys)?;
        fs::write(keys.join(Network::AUTHORITY), self.0.pem())?;
        fs::write(
            keys.join(Network::CERTIFICATE),
            params.signed_by(&key, &self.0)?.pem(),
        )?;
        let mut file = File::options()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(keys.join(Network::PRIVATE_KEY))?;
        Ok(file.write_all(key.serialize_pem().as_bytes())?)
    }
}
