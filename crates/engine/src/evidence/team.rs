//! The processes that share one fit: this one alone, or the ranks of an MPI job.
//!
//! Every exchange carries a `Result`, so a failure on one rank reaches all and none is left waiting.

use hiernet_data::error::Result;

#[cfg(not(feature = "mpi"))]
pub(crate) trait Message {}
#[cfg(not(feature = "mpi"))]
impl<T> Message for T {}

#[cfg(feature = "mpi")]
pub(crate) trait Message: serde::Serialize + serde::de::DeserializeOwned {}
#[cfg(feature = "mpi")]
impl<T: serde::Serialize + serde::de::DeserializeOwned> Message for T {}

/// The processes that share a fit. Each reads its own rows, and the leader (rank 0) gets the model.
#[derive(Default)]
pub struct Team {
    #[cfg(feature = "mpi")]
    link: Option<link::Link>,
}

impl Team {
    /// This process alone.
    pub fn alone() -> Self {
        Self::default()
    }

    /// The ranks of the MPI job that started this process. MPI shuts down when the team is dropped, and the
    /// job is aborted if that is by a panic.
    ///
    /// # Errors
    /// If MPI has been started before in this process.
    #[cfg(feature = "mpi")]
    pub fn mpi() -> Result<Self> {
        Ok(Self { link: Some(link::Link::start()?) })
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        #[cfg(feature = "mpi")]
        if let Some(link) = &self.link {
            return link.rank;
        }
        0
    }

    /// The number of processes.
    pub fn size(&self) -> usize {
        #[cfg(feature = "mpi")]
        if let Some(link) = &self.link {
            return link.size;
        }
        1
    }

    /// Passes `outcome` on if every member succeeded. Every member must call it.
    ///
    /// # Errors
    /// On every member, the error of the lowest rank that failed.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        match outcome {
            Ok(value) => self.reduce(Ok(()), |(), ()| ()).map(|_| value),
            Err(error) if self.size() == 1 => Err(error),
            Err(error) => Err(self.reduce::<()>(Err(error), |(), ()| ()).expect_err("this rank's own failure")),
        }
    }

    /// Merges one value from each member on the leader.
    pub(crate) fn reduce<T: Message>(&self, mine: Result<T>, merge: impl Fn(T, T) -> T) -> Result<Option<T>> {
        #[cfg(feature = "mpi")]
        if let Some(link) = self.link.as_ref().filter(|link| link.size > 1) {
            return link.reduce(mine, merge);
        }
        let _ = merge;
        mine.map(Some)
    }

    /// Gives every member the leader's value, which must be present there.
    pub(crate) fn broadcast<T: Message>(&self, value: Option<Result<T>>) -> Result<T> {
        #[cfg(feature = "mpi")]
        if let Some(link) = self.link.as_ref().filter(|link| link.size > 1) {
            return link.broadcast(value.map(|value| value.map_err(|error| error.to_string())));
        }
        value.expect("the leader's value")
    }
}

#[cfg(feature = "mpi")]
mod link {
    use super::Message;
    use hiernet_data::error::{Error, Result};
    use mpi::environment::Universe;
    use mpi::traits::{Communicator, Destination, Root, Source};

    type Outcome<T> = std::result::Result<T, String>;

    pub struct Link {
        universe: Universe,
        pub rank: usize,
        pub size: usize,
    }

    fn encode<T: Message>(value: &Outcome<T>) -> Vec<u8> {
        postcard::to_stdvec(value).unwrap_or_default()
    }

    fn decode<T: Message>(bytes: &[u8]) -> Outcome<T> {
        postcard::from_bytes(bytes)
            .unwrap_or_else(|_| Err("a message between ranks is unreadable; run the same build on every node".into()))
    }

    /// A rank that panics ends the whole job, since the others would wait for it for ever.
    impl Drop for Link {
        fn drop(&mut self) {
            const PANICKED: i32 = 101;
            if std::thread::panicking() {
                self.universe.world().abort(PANICKED);
            }
        }
    }

    impl Link {
        pub fn start() -> Result<Self> {
            let started = mpi::initialize_with_threading(mpi::Threading::Funneled);
            let (universe, _) = started
                .ok_or_else(|| Error::Setting("MPI has already been started; make one Team and keep it".into()))?;
            let world = universe.world();
            Ok(Self { rank: world.rank() as usize, size: world.size() as usize, universe })
        }

        /// A binary tree: each rank sends once, and the leader receives `log2(size)` times.
        pub fn reduce<T: Message>(&self, mine: Result<T>, merge: impl Fn(T, T) -> T) -> Result<Option<T>> {
            let world = self.universe.world();
            let mut total = mine.map_err(|error| format!("rank {}: {error}", self.rank));
            let mut step = 1;
            while step < self.size {
                if self.rank & step != 0 {
                    world.process_at_rank((self.rank - step) as i32).send(&encode(&total)[..]);
                    break;
                }
                if self.rank + step < self.size {
                    let (bytes, _) = world.process_at_rank((self.rank + step) as i32).receive_vec::<u8>();
                    total = total.and_then(|total| Ok(merge(total, decode(&bytes)?)));
                }
                step *= 2;
            }
            self.broadcast(Some(total.as_ref().map(drop).map_err(String::clone)))?;
            Ok(total.ok().filter(|_| self.rank == 0))
        }

        pub fn broadcast<T: Message>(&self, value: Option<Outcome<T>>) -> Result<T> {
            let world = self.universe.world();
            let mut bytes = value.as_ref().filter(|_| self.rank == 0).map(encode).unwrap_or_default();
            let mut length = bytes.len() as u64;
            world.process_at_rank(0).broadcast_into(&mut length);
            bytes.resize(length as usize, 0);
            world.process_at_rank(0).broadcast_into(&mut bytes[..]);
            decode(&bytes).map_err(Error::Data)
        }
    }
}
