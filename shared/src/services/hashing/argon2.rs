//! The Argon2 function, from whichever crate the `simd-argon2` feature picks.

use crate::model::{Argon2Cost, Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Variant {
    D,
    I,
    Id,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Parameters {
    pub variant: Variant,
    /// 16 or 19.
    pub version: u32,
    pub cost: Argon2Cost,
}

#[cfg(not(feature = "simd-argon2"))]
pub(super) use portable::Engine;
#[cfg(feature = "simd-argon2")]
pub(super) use simd::Engine;

#[cfg(feature = "simd-argon2")]
mod simd {
    use argon2_rust::params::{Memory, TagLen};
    use argon2_rust::{Algorithm, Argon2, Hasher, Params, Version};

    use super::{Error, Parameters, Result, Variant};

    /// Computes Argon2 hashes. It wipes its working memory after each hash, and reuses it for the next.
    #[derive(Default)]
    pub struct Engine(Option<Hasher>);

    impl Engine {
        pub fn hash(&mut self, parameters: Parameters, password: &[u8], salt: &[u8], out: &mut [u8]) -> Result<()> {
            let algorithm = match parameters.variant {
                Variant::D => Algorithm::Argon2d,
                Variant::I => Algorithm::Argon2i,
                Variant::Id => Algorithm::Argon2id,
            };
            let version =
                Version::from_u32(parameters.version).ok_or_else(|| Error::internal("unknown Argon2 version"))?;
            let params = Params::builder()
                .memory(Memory::kib(parameters.cost.memory_kib.into()))
                .passes(parameters.cost.passes)
                .lanes(parameters.cost.lanes)
                .tag_len(TagLen::bytes(out.len() as u64));
            let argon2 = Argon2::new(algorithm, version, params.build().map_err(Error::internal)?);
            let hasher = self.0.get_or_insert_with(|| argon2.hasher());
            hasher.set_argon2(argon2);
            hasher.hash_into(password, salt, out).map_err(Error::internal)
        }
    }
}

#[cfg(any(test, not(feature = "simd-argon2")))]
mod portable {
    use argon2::{Algorithm, Argon2, Block, Params, Version};

    use super::{Error, Parameters, Result, Variant};

    /// Computes Argon2 hashes. It wipes its working memory after each hash, and reuses it for the next.
    #[derive(Default)]
    pub struct Engine(Vec<Block>);

    impl Engine {
        pub fn hash(&mut self, parameters: Parameters, password: &[u8], salt: &[u8], out: &mut [u8]) -> Result<()> {
            let algorithm = match parameters.variant {
                Variant::D => Algorithm::Argon2d,
                Variant::I => Algorithm::Argon2i,
                Variant::Id => Algorithm::Argon2id,
            };
            let version = Version::try_from(parameters.version).map_err(Error::internal)?;
            let params =
                Params::new(parameters.cost.memory_kib, parameters.cost.passes, parameters.cost.lanes, Some(out.len()));
            let params = params.map_err(Error::internal)?;
            self.0.resize(params.block_count(), Block::default());
            let outcome = Argon2::new(algorithm, version, params).hash_password_into_with_memory(
                password,
                salt,
                out,
                &mut self.0,
            );
            self.0.fill(Block::default());
            outcome.map_err(Error::internal)
        }
    }
}

#[cfg(all(test, feature = "simd-argon2"))]
mod tests {
    use super::*;

    #[test]
    fn both_engines_agree_while_reusing_their_memory() {
        let mut rng = fastrand::Rng::with_seed(9106);
        let (mut fast, mut oracle) = (simd::Engine::default(), portable::Engine::default());
        for round in 0..400 {
            let lanes = rng.u32(1..=8);
            let cost = Argon2Cost { memory_kib: rng.u32(8 * lanes..=2048), passes: rng.u32(1..=4), lanes };
            let mut with = Parameters {
                variant: [Variant::D, Variant::I, Variant::Id][rng.usize(..3)],
                version: [16, 19][rng.usize(..2)],
                cost,
            };
            if round % 40 == 0 {
                with = Parameters { variant: Variant::Id, version: 19, cost: Argon2Cost::DEFAULT };
            }
            let mut bytes = |lengths| (0..rng.usize(lengths)).map(|_| rng.u8(..)).collect::<Vec<_>>();
            let (password, salt, mut actual) = (bytes(0..1025), bytes(8..65), bytes(4..129));
            let mut expected = actual.clone();
            fast.hash(with, &password, &salt, &mut actual).unwrap();
            oracle.hash(with, &password, &salt, &mut expected).unwrap();
            assert_eq!(actual, expected, "{with:?}");
        }
    }
}
